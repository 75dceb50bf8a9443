package alto

import "net/netip"

// A NetworkMap groups addresses under names called PIDs (RFC 7285 §11.2.1). An
// address belongs to the PID that has the longest prefix for it.
type NetworkMap struct {
	Meta Meta                    `json:"meta"`
	PIDs map[string]AddressGroup `json:"network-map"`
}

// An AddressGroup is the prefixes of one PID.
type AddressGroup struct {
	IPv4 []netip.Prefix `json:"ipv4,omitempty"`
	IPv6 []netip.Prefix `json:"ipv6,omitempty"`
}
