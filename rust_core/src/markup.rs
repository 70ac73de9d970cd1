//! Lists the tags and attributes in a stretch of XML. Python decides what they mean.

use std::collections::HashMap;

use quick_xml::Reader;
use quick_xml::events::Event;

use crate::{Error, ensure};

const MALFORMED: &str = "its XML is malformed";

/// A name is a position in `names`, and a start counts the bytes before it.
#[derive(Default)]
pub struct Index<'a> {
    /// Those of closing tags begin with a slash.
    pub names: Vec<&'a str>,
    /// For each tag: its name, its change of depth, and the start and length of the text after it.
    pub tags: [Vec<i32>; 4],
    /// For each attribute: its name, its tag, and the start and length of its value.
    pub attributes: [Vec<i32>; 4],
}

/// The stretch may close elements that opened before it, and leave others open.
pub fn index(bytes: &[u8]) -> Result<Index<'_>, Error> {
    ensure(i32::try_from(bytes.len()).is_ok(), "its XML has an element that is too long")?;
    let xml = str::from_utf8(bytes).map_err(|_| Error::Malformed("its XML is not UTF-8"))?;
    let start_of = |part: &str| part.as_ptr().addr() - xml.as_ptr().addr();
    let body = xml.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(body);
    reader.config_mut().allow_unmatched_ends = true;
    reader.config_mut().allow_dangling_amp = true;

    let (mut found, mut names) = (Index::default(), Names::default());
    let mut text = 0;
    loop {
        let event = reader.read_event().map_err(|_| Error::Malformed(MALFORMED))?;
        let (name, step) = match &event {
            Event::Start(tag) => (tag.name().0, 1),
            Event::Empty(tag) => (tag.name().0, 0),
            Event::End(tag) => (tag.name().0, -1),
            Event::Text(_) | Event::GeneralRef(_) => continue,
            Event::Eof => break,
            _ => return Err(Error::Malformed(MALFORMED)),
        };
        let start = start_of(name) - usize::from(step < 0);
        if let Some(length) = found.tags[3].last_mut() {
            *length = (start - 1 - text) as i32;
        }
        let (owner, name) = (found.tags[0].len(), &xml[start..start_of(name) + name.len()]);
        text = start_of(body) + reader.buffer_position() as usize;
        push(&mut found.tags, [names.number(name)?, step, text as i32, (xml.len() - text) as i32]);

        let (Event::Start(tag) | Event::Empty(tag)) = &event else { continue };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|_| Error::Malformed(MALFORMED))?;
            let (key, value) = (attribute.key.0, &*attribute.value);
            // A quote that was lost would hide the tags up to the next one.
            ensure(!value.contains('<'), MALFORMED)?;
            let name = names.number(&xml[start_of(key)..][..key.len()])?;
            let [owner, start, length] = [owner, start_of(value), value.len()].map(|n| n as i32);
            push(&mut found.attributes, [name, owner, start, length]);
        }
    }
    Ok(Index { names: names.listed, ..found })
}

fn push(columns: &mut [Vec<i32>; 4], row: [i32; 4]) {
    columns.iter_mut().zip(row).for_each(|(column, entry)| column.push(entry));
}

#[derive(Default)]
struct Names<'a> {
    listed: Vec<&'a str>,
    numbers: HashMap<&'a str, usize>,
    /// What came after each name last time. A sheet repeats itself, so this saves most hashing.
    followers: Vec<usize>,
    last: usize,
}

impl<'a> Names<'a> {
    fn number(&mut self, name: &'a str) -> Result<i32, Error> {
        let likely = self.followers.get(self.last).copied().filter(|&n| self.listed[n] == name);
        let number =
            likely.unwrap_or_else(|| *self.numbers.entry(name).or_insert(self.listed.len()));
        if number == self.listed.len() {
            ensure(!name.is_empty() && !name.contains(['<', '"', '\'', '=']), MALFORMED)?;
            self.listed.push(name);
            self.followers.push(number);
        }
        (self.followers[self.last], self.last) = (number, number);
        Ok(number as i32)
    }
}
