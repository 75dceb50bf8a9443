package document

import (
	"encoding/xml"
	"io"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/domains"
)

// A Format is XML or JSON, by its media type.
type Format string

// The formats. The draft's examples label XML as text.
const (
	XML  Format = "text/xml"
	JSON Format = "application/json"
)

// A body is something that can be written.
type body interface {
	domainBody | agentsBody | metadataBody
}

func write[B body](w io.Writer, f Format, kind Kind, content B) (err error) {
	if f == JSON {
		err = json.MarshalWrite(w, content, jsontext.WithIndent("  "))
	} else {
		encoder := xml.NewEncoder(w)
		encoder.Indent("", "  ")
		err = encoder.EncodeElement(content, xml.StartElement{Name: xml.Name{Local: string(kind)}})
	}
	if err == nil {
		_, err = io.WriteString(w, "\n")
	}
	return err
}

type domainBody struct {
	info `json:"domain"`
}

type info struct {
	Provider    string `json:"provider"    xml:"provider"`
	Description string `json:"description" xml:"description"`
}

// WriteDomain writes a domain's description.
func WriteDomain(w io.Writer, f Format, d *domains.Domain) error {
	return write(w, f, Domain, domainBody{info(d.Info)})
}

type agentsBody struct {
	Agents []agent `json:"agents" xml:"agent"`
}

type agent struct {
	Username string `json:"username"  xml:"username"`
	ReadOnly bool   `json:"read_only" xml:"read_only"`
}

// WriteAgents writes agents, without their passwords.
func WriteAgents(w io.Writer, f Format, agents []domains.Agent) error {
	var content agentsBody
	for _, a := range agents {
		content.Agents = append(content.Agents, agent{a.Username, a.ReadOnly})
	}
	return write(w, f, Agents, content)
}

type metadataBody struct {
	Items []item `json:"metadatas" xml:"metadata"`
}

type item struct {
	URI         string   `json:"uri"          xml:"uri"`
	Name        string   `json:"name"         xml:"name"`
	Values      []set    `json:"values"       xml:"values>set"`
	MustEnforce bool     `json:"must_enforce" xml:"must_enforce"`
	TTL         seconds  `json:"ttl"          xml:"ttl"`
	Agent       string   `json:"agent"        xml:"agent"`
	Bases       []string `json:"baseaddrs"    xml:"baseaddrs>baseaddr"`
}

type set struct {
	Value    string `json:"value"    xml:"value"`
	Priority int32  `json:"priority" xml:"priority"`
}

// seconds leaves its element empty for zero, as the draft does.
type seconds int32

func (s seconds) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	if s == 0 {
		return e.EncodeElement("", start)
	}
	return e.EncodeElement(int32(s), start)
}

// WriteMetadata writes complete entries. Neighbours that differ only in value and priority share an item.
func WriteMetadata(w io.Writer, f Format, entries []domains.Update) error {
	var items []item
	for _, u := range entries {
		next := item{u.URI, u.Name, []set{{u.Value, u.Priority}}, *u.MustEnforce, seconds(*u.TTL), u.Agent, u.Bases}
		if last := len(items) - 1; last >= 0 && items[last].goesWith(next) {
			items[last].Values = append(items[last].Values, next.Values...)
		} else {
			items = append(items, next)
		}
	}
	return write(w, f, Metadata, metadataBody{items})
}

func (a item) goesWith(b item) bool {
	return a.URI == b.URI && a.Name == b.Name && a.MustEnforce == b.MustEnforce && a.TTL == b.TTL && a.Agent == b.Agent && slices.Equal(a.Bases, b.Bases)
}
