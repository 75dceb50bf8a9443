package golden

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/capabilities"
)

// Advertisement builds the real advertisement that d describes.
func (d Document) Advertisement() capabilities.Advertisement {
	var offers []capabilities.Offer
	for _, e := range d {
		for _, v := range e.Values {
			offers = append(offers, capabilities.Offer{Name: e.Name, Value: v, Footprint: e.Footprint.Set()})
		}
	}
	a, err := capabilities.New(offers...)
	if err != nil {
		panic(err)
	}
	return a
}

type wireFootprint struct {
	Type      string            `json:"type"`
	Values    []string          `json:"values"`
	RFCType   string            `json:"footprint-type"`
	RFCValues []json.RawMessage `json:"footprint-value"`
}

type wireRFC struct {
	Type  string `json:"capability-type"`
	Value struct {
		Delivery []string `json:"delivery-protocols"`
		Modes    []string `json:"redirection-modes"`
		Metadata []string `json:"metadata"`
		Record   string   `json:"record-type"`
		Fields   []string `json:"fields"`
		Limits   []Budget `json:"limits"`
	} `json:"capability-value"`
	Footprints []wireFootprint `json:"footprints"`
}

// ReadStrictly reads a document as a partner would who has only the
// specification: exact spellings, unique ids, a footprintunion only for a budget, and
// every entry of a list narrowing the others or none. It panics on anything else.
func ReadStrictly(body []byte, narrowing bool) Document {
	var wire struct {
		Meta   json.RawMessage `json:"meta"`
		FCIMap []struct {
			Name      string          `json:"name"`
			Values    []string        `json:"values"`
			Footprint []wireFootprint `json:"footprint"`
		} `json:"fcimap"`
		Capabilities []wireRFC `json:"capabilities"`
		CDNI         struct {
			List []wireRFC `json:"capabilities-with-footprints"`
		} `json:"cdni-advertisement"`
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&wire); err != nil {
		panic(err)
	}
	var d Document
	for _, e := range wire.FCIMap {
		d = append(d, Entry{Name: e.Name, Values: e.Values, Footprint: strictFootprint(e.Footprint, narrowing)})
	}
	ids := map[string]bool{}
	for _, e := range append(wire.Capabilities, wire.CDNI.List...) {
		name, values := e.offers()
		d = append(d, Entry{
			Name: name, Values: values, Footprint: strictFootprint(e.Footprints, narrowing),
			Only: name == "metadata" || name == "logging", Budgets: e.Value.Limits,
		})
		for _, b := range e.Value.Limits {
			if ids[b.ID] {
				panic("two limits have the id " + b.ID)
			}
			ids[b.ID] = true
		}
		if e.Value.Limits == nil && slices.ContainsFunc(e.Footprints, wireFootprint.isUnion) {
			panic("a footprintunion that two objects could do without")
		}
	}
	return d
}

func (e wireRFC) offers() (name string, values []string) {
	switch e.Type {
	case "FCI.DeliveryProtocol":
		for _, v := range e.Value.Delivery {
			values = append(values, map[string]string{"http/1.1": "HTTP", "https/1.1": "HTTPS", "rtmp": "RTMP"}[v])
		}
		return "delivery_protocol", values
	case "FCI.RedirectionMode":
		return "redirection_mode", e.Value.Modes
	case "FCI.CapacityLimits":
		return e.Type, nil
	case "FCI.Metadata":
		return "metadata", e.Value.Metadata
	case "FCI.Logging":
		if e.Value.Fields == nil {
			e.Value.Fields = []string{"s-ccid", "s-sid"}
		}
		for _, field := range e.Value.Fields {
			values = append(values, e.Value.Record+":"+field)
		}
		return "logging", append(values, e.Value.Record)
	}
	panic("unexpected capability " + e.Type)
}

func (f wireFootprint) isUnion() bool { return f.RFCType == "footprintunion" }

func strictFootprint(list []wireFootprint, narrowing bool) Footprint {
	if len(list) == 0 {
		return Footprint{{}}
	}
	f := list[0].clients()
	for i, entry := range list[1:] {
		// In an fcimap the two families are one condition. RFC 9388 §2.2 reads them as nobody.
		if narrowing && (entry.Type != "IPv6CIDR" || list[i].Type != "IPv4CIDR") {
			f = f.and(entry.clients())
		} else {
			f = append(f, entry.clients()...)
		}
	}
	return f
}

func (f wireFootprint) clients() Footprint {
	if len(f.Values)+len(f.RFCValues) == 0 {
		panic("an entry is empty")
	}
	var term Term
	var members []wireFootprint
	for _, v := range f.Values {
		term.add(f.Type, v)
	}
	for _, raw := range f.RFCValues {
		var member wireFootprint
		var text string
		switch {
		case f.isUnion() && json.Unmarshal(raw, &member) == nil && !member.isUnion():
			members = append(members, member)
		case !f.isUnion() && json.Unmarshal(raw, &text) == nil:
			term.add(f.RFCType, text)
		default:
			panic("bad footprint value " + string(raw))
		}
	}
	if f.isUnion() {
		return strictFootprint(members, false)
	}
	return Footprint{term}
}

func (t *Term) add(typ, v string) {
	switch typ {
	case "IPv4CIDR", "IPv6CIDR", "ipv4cidr", "ipv6cidr":
		if v == "GLOBAL" {
			v = map[string]string{"IPv4CIDR": "0.0.0.0/0", "IPv6CIDR": "::/0"}[typ]
		}
		t.Prefixes = append(t.Prefixes, netip.MustParsePrefix(v))
	case "ASN", "asn":
		digits, prefixed := strings.CutPrefix(v, "as")
		n, err := strconv.ParseUint(digits, 10, 32)
		if err != nil || prefixed != (typ == "asn") {
			panic(fmt.Sprint("bad ", typ, " ", v))
		}
		t.ASNs = append(t.ASNs, uint32(n))
	case "CountryCode", "SubdivisionCode", "countrycode", "subdivisioncode":
		t.Places = append(t.Places, v)
	default:
		t.Unknown = append(t.Unknown, v)
	}
}
