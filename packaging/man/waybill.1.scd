waybill(1)

# EXIT STATUS

*0*
	Done.

*1*
	The run failed, or *inspect* found the object invalid.

*2*
	Wrong usage or unreadable input.

# FILES

_/etc/tals_
	Trust anchor locators, from the package rpki-trust-anchors.

_/etc/waybill/waybill.conf_
	The settings of waybill.service and waybill-relay.service.

_/var/cache/waybill_, _~/.cache/waybill_
	Fetched objects, for root and for other users.

# EXAMPLES

Write the validated payloads as CSV:

	waybill validate --output vrps.csv

Serve them to routers:

	waybill serve

Once it logs "serving", ask it about a route:

	waybill check 192.0.2.0/24 AS64496 --mode query

# SEE ALSO

Each command has its page, such as *waybill-serve*(1). *waybill.conf*(5),
*libwaybill*(3). The manual, with the standards that Waybill implements, is in
_/usr/share/doc/waybill/docs_.
