package config

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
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
type Capabilities map[string]Values

// Values are words, or JSON objects as text.
type Values []string

// UnmarshalJSON also takes an object as itself, and one value without a list.
func (vs *Values) UnmarshalJSON(data []byte) error {
	items := []jsontext.Value{data}
	if data[0] == '[' {
		items = nil
		if err := json.Unmarshal(data, &items); err != nil {
			return err
		}
	}
	*vs = make(Values, len(items))
	for i, item := range items {
		if item.Kind() == '{' {
			(*vs)[i] = string(item)
		} else if err := json.Unmarshal(item, &(*vs)[i]); err != nil {
			return err
		}
	}
	return nil
}

// Suspicions returns warnings for what is probably not meant, by capability.
func (c Capabilities) Suspicions() iter.Seq2[string, *notation.Fault] {
	return func(yield func(string, *notation.Fault) bool) {
		for _, name := range slices.Sorted(maps.Keys(c)) {
			var first *notation.Fault
			for _, value := range c[name] {
				first = cmp.Or(first, inventory.Suspect(name, value))
			}
			if first != nil && !yield(name, first) {
				return
			}
		}
	}
}

// CheckColumn returns an error if a capability cannot be taken from a column, beside those of c.
func (c Capabilities) CheckColumn(name string) error {
	for fixed := range c {
		if capabilities.ProperName(fixed) == capabilities.ProperName(name) {
			return fmt.Errorf("%s is offered both to every row and from a column; remove one of the two", notation.Quote(name))
		}
	}
	return CheckCapability(name)
}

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
	refuse := func(pointer string, err error) {
		if err != nil {
			message, fix, _ := strings.Cut(err.Error(), "; ")
			faults = append(faults, fault{pointer: pointer, Fault: notation.Fault{Rule: "invalid-value", Message: message, Fix: fix}})
		}
	}
	_, err := o.Capabilities.Everywhere()
	refuse(at+"/capabilities", err)
	for name, doubt := range o.Capabilities.Suspicions() {
		faults = append(faults, fault{pointer: at + "/capabilities/" + jsondoc.EscapePointer(name), Fault: *doubt})
	}
	saysNothing := o.Footprint != nil || o.Files == nil
	for i, f := range o.Files {
		saysNothing = saysNothing || f.OfferFrom == nil
		for _, name := range slices.Sorted(maps.Keys(f.OfferFrom)) {
			refuse(fmt.Sprint(at, "/files/", i, "/offer-from/", jsondoc.EscapePointer(name)), o.Capabilities.CheckColumn(name))
		}
	}
	if saysNothing && o.Capabilities == nil {
		faults = append(faults, fault{pointer: at, needs: at, Fault: notation.Fault{
			Rule: "missing-member", Message: "the offer does not say what is offered", Fix: "add capabilities, or offer-from to each of its files",
		}})
	}
	if o.Footprint == nil && o.Files == nil { // Forgetting it must not mean "everywhere".
		faults = append(faults, fault{pointer: at + "/capabilities", needs: at, Fault: notation.Fault{
			Rule: "missing-member", Message: "the offer does not say whom it is for", Fix: "add footprint or files; footprint: [GLOBAL] is every client",
		}})
	}
	return faults
}
