"""The properties of a representation, each decided by proof or by enumeration."""
