"""The back end in pure Python: the cross-check, and the way for untraceable code.

It calls the policy on plain floats. With no tape, line searches stand in for closed forms and for
branch and bound, and finite differences for derivatives. So it proves nothing.
"""
