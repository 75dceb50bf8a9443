package capabilities

import (
	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/footprint"
)

type groupJSON struct {
	Name       string        `json:"name"`
	Structured bool          `json:"structured,omitzero"`
	Values     []string      `json:"values"`
	Footprint  footprint.Set `json:"footprint"`
}

// MarshalJSON writes a without loss, for storage and for other fci nodes. The
// form is none of the dialects; see [Advertisement.Encode] for those.
func (a Advertisement) MarshalJSON() ([]byte, error) {
	var encoded []groupJSON
	for _, g := range a.groups() {
		encoded = append(encoded, groupJSON{g.name, g.structured, g.values, g.footprint})
	}
	return json.Marshal(encoded)
}

// UnmarshalJSON reads what [Advertisement.MarshalJSON] writes.
func (a *Advertisement) UnmarshalJSON(data []byte) error {
	var encoded []groupJSON
	if err := json.Unmarshal(data, &encoded, json.RejectUnknownMembers(true)); err != nil {
		return err
	}
	var offers []Offer
	for _, g := range encoded {
		for _, v := range g.Values {
			offers = append(offers, Offer{g.Name, v, g.Structured, g.Footprint})
		}
	}
	decoded, err := respellAll(offers)
	if err == nil {
		*a = decoded
	}
	return err
}
