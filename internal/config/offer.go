package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// An Offer declares capabilities for the clients in its footprint and in its files.
type Offer struct {
	Capabilities Capabilities  `json:"capabilities"`
	Footprint    *Clients      `json:"footprint"`
	Files        []AddressFile `json:"files"`
}

// An AddressFile is a list of clients, given as a path or as a path with options.
type AddressFile struct {
	File string `json:"file"`
	inventory.Options
}

// UnmarshalJSON takes either form.
func (f *AddressFile) UnmarshalJSON(data []byte) error {
	type plain AddressFile
	if data[0] == '"' {
		return json.Unmarshal(data, &f.File)
	}
	return json.Unmarshal(data, (*plain)(f))
}

// Capabilities lists values by capability.
type Capabilities map[string][]string

// Everywhere returns the capabilities as offers to every client.
func (c Capabilities) Everywhere() (capabilities.Advertisement, error) {
	var offers []capabilities.Offer
	for name, values := range c {
		if err := CheckCapability(name); err != nil {
			return capabilities.Advertisement{}, err
		}
		for _, value := range values {
			reserved := slices.Contains([]string{capabilities.All, capabilities.None}, strings.ToUpper(strings.TrimSpace(value)))
			if reserved && len(values) > 1 {
				return capabilities.Advertisement{}, fmt.Errorf("%s must be the only value of %s; remove it, or the others", value, notation.Quote(name))
			}
			if err := capabilities.Doubt(name, value); err != nil {
				return capabilities.Advertisement{}, err
			}
			offers = append(offers, capabilities.Offer{Name: name, Value: value, Footprint: footprint.Global()})
		}
	}
	return capabilities.New(offers...)
}

func (o Offer) faults(at string) []fault {
	faults := o.Footprint.faultsUnder(at)
	if _, err := o.Capabilities.Everywhere(); err != nil {
		message, fix, _ := strings.Cut(err.Error(), "; ")
		faults = append(faults, fault{pointer: at + "/capabilities", Fault: notation.Fault{Rule: "invalid-value", Message: message, Fix: fix}})
	}
	if o.Footprint == nil && o.Files == nil { // Forgetting it must not mean "everywhere".
		faults = append(faults, fault{pointer: at + "/capabilities", needs: at, Fault: notation.Fault{
			Rule: "missing-member", Message: "the offer does not say whom it is for", Fix: "add footprint or files; footprint: [GLOBAL] is every client",
		}})
	}
	return faults
}
