waybill.conf(5)

# NAME

waybill.conf - settings for *waybill*(1)

# DESCRIPTION

A command reads a settings file only when given *--config* _FILE_. Each line is
_name_ *=* _value_, where _name_ is a flag without its dashes. A flag that takes no
value is set with *yes* or *no*. A flag that may repeat takes a line for each
value; any other is refused the second time.

A comment starts with *#* or *;* at the start of a line or after white space.
Quote a value that holds one. Names may be in any letter case. The file may be
UTF-8 or UTF-16, with any line ends, of up to 4 MiB with lines of up to 8 KiB.
Relative paths start at the working directory.

# SECTIONS

Lines above the first section are read by every command that knows the name, so
one file can serve several. A name that no command knows is an error.

*[*_COMMAND_*]*
	Read by that command alone, over the lines at the top. Flags override both.

*[session* _NAME_*]*
	One BGP session of *waybill-relay*(1), over all of the above.

# EXAMPLE

```
cache = /var/cache/waybill

[serve]
rtr = 192.0.2.1:3323
rtr = [2001:db8::1]:3323
```

# SEE ALSO

*waybill-serve*(1), *waybill-relay*(1)
