// Package alto speaks the ALTO protocol (RFC 7285): directories, version tags,
// errors, network maps, and a [Client] that polls or follows update streams
// (RFC 8895).
package alto

import (
	"bytes"

	"github.com/go-json-experiment/json"
)

// Media types of the ALTO protocol itself.
const (
	MediaTypeDirectory  = "application/alto-directory+json"
	MediaTypeError      = "application/alto-error+json"
	MediaTypeNetworkMap = "application/alto-networkmap+json"
)

// A VersionTag names one version of a resource (RFC 7285 §10.3).
type VersionTag struct {
	ResourceID string `json:"resource-id"`
	Tag        string `json:"tag"`
}

// Meta is the "meta" member of a response.
type Meta struct {
	VTag           VersionTag   `json:"vtag,omitzero"`
	DependentVTags []VersionTag `json:"dependent-vtags,omitempty"`
}

// UnmarshalJSON also takes a list of one as "vtag", as an example in RFC 9241 has it.
func (m *Meta) UnmarshalJSON(data []byte) error {
	var loose struct {
		VTag           tagList `json:"vtag"`
		DependentVTags tagList `json:"dependent-vtags"`
	}
	if err := json.Unmarshal(data, &loose); err != nil {
		return err
	}
	if *m = (Meta{DependentVTags: loose.DependentVTags}); len(loose.VTag) > 0 {
		m.VTag = loose.VTag[0]
	}
	return nil
}

type tagList []VersionTag

func (l *tagList) UnmarshalJSON(data []byte) error {
	if !bytes.HasPrefix(data, []byte("{")) {
		return json.Unmarshal(data, (*[]VersionTag)(l))
	}
	*l = make(tagList, 1)
	return json.Unmarshal(data, &(*l)[0])
}
