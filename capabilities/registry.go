package capabilities

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// The five capabilities that every dialect has.
const (
	DeliveryProtocol    = "delivery_protocol"
	AcquisitionProtocol = "acquisition_protocol"
	RedirectionMode     = "redirection_mode"
	Logging             = "logging"
	Metadata            = "metadata"
)

// The structured capabilities that describe a single CDN, and so cannot be
// summed over several.
const (
	RedirectTarget = "FCI.RedirectTarget"
	Telemetry      = "FCI.Telemetry"
	CapacityLimits = "FCI.CapacityLimits"
)

// The reserved values of every capability that is not structured.
const (
	All  = "ALL"  // every value, named or not
	None = "NONE" // no value
)

const (
	httpRecord = "cdni_http_request_v1"
	// everyField stands for the optional fields of a record type that we cannot list.
	everyField = "*"
	// maxName bounds a capability's name and a record type, as the schemas do, because
	// each of their values carries a copy.
	maxName = 128
)

// A kind is one of the five capabilities.
type kind struct {
	name       string
	rfcType    string
	member     string // of capability-value
	registered []string
}

var (
	protocols = []string{"HTTP", "HTTPS"}
	kinds     = []kind{
		{DeliveryProtocol, "FCI.DeliveryProtocol", "delivery-protocols", protocols},
		{AcquisitionProtocol, "FCI.AcquisitionProtocol", "acquisition-protocols", protocols},
		{RedirectionMode, "FCI.RedirectionMode", "redirection-modes", []string{"DNS-I", "DNS-R", "HTTP-I", "HTTP-R"}},
		{Logging, "FCI.Logging", "fields", []string{httpRecord, httpRecord + ":s-ccid", httpRecord + ":s-sid"}},
		{Metadata, "FCI.Metadata", "metadata", []string{
			"MI.Auth", "MI.Cache", "MI.DeliveryAuthorization", "MI.Grouping",
			"MI.LocationACL", "MI.ProtocolACL", "MI.SourceMetadata", "MI.TimeWindowACL",
		}},
	}
	perCDN = []string{RedirectTarget, Telemetry, CapacityLimits}
)

// ProperName returns the model's name for a capability given in any letter case
// and any dialect's spelling. An unknown name comes back without its padding.
func ProperName(name string) string {
	name = strings.TrimSpace(name)
	for _, k := range kinds {
		if sameWord(name, k.name) || sameWord(name, k.rfcType) {
			return k.name
		}
	}
	return properWord(name, perCDN)
}

func sameWord(a, b string) bool { return len(a) == len(b) && notation.Lower(a) == notation.Lower(b) }

func properWord(word string, known []string) string {
	if i := slices.IndexFunc(known, func(k string) bool { return sameWord(word, k) }); i >= 0 {
		return known[i]
	}
	return word
}

// kindOf returns the capability with this proper name, or the zero kind.
func kindOf(name string) (kind, bool) {
	if i := (Offer{Name: name}).rank(); i < len(kinds) {
		return kinds[i], true
	}
	return kind{}, false
}

func (o Offer) rank() int {
	if o.Structured {
		return len(kinds) + 1
	}
	for i, k := range kinds {
		if k.name == o.Name {
			return i
		}
	}
	return len(kinds)
}

// respell gives o its proper name and value.
func (o *Offer) respell() *notation.Fault {
	o.Name = ProperName(o.Name)
	if o.Name == "" || utf8.RuneCountInString(o.Name) > maxName || !utf8.ValidString(o.Name+o.Value) {
		return &notation.Fault{Rule: "invalid-value", Message: "a capability's name is blank or too long, or its text is not UTF-8", Fix: "name the capability"}
	}
	if !o.Structured {
		var fault *notation.Fault
		o.Value, fault = properValue(o.Name, o.Value)
		return fault
	}
	doc := jsondoc.Parse(o.Name, []byte(o.Value), jsondoc.Limits{})
	if _, listed := kindOf(o.Name); listed || !doc.Root().Exists() || doc.Root().Kind() == jsondoc.Null {
		return &notation.Fault{Rule: "invalid-value", Message: notation.Quote(o.Value) + " is not a structured value of " + notation.Quote(o.Name), Fix: "give a JSON object"}
	}
	if o.Value = structuredValue(o.Name, doc.Root()); doc.Failed() {
		return &notation.Fault{Rule: "invalid-value", Message: doc.Problems().Error(), Fix: "correct the value"}
	}
	return nil
}

func properValue(name, given string) (string, *notation.Fault) {
	k, _ := kindOf(name)
	value := properWord(properWord(strings.TrimSpace(given), []string{All, None}), k.registered)
	invalid := func(rule, problem, fix string) (string, *notation.Fault) {
		return "", &notation.Fault{Rule: rule, Message: notation.Quote(given) + " " + problem, Fix: fix}
	}
	switch {
	case value == "":
		return invalid("invalid-value", "is blank", "write a value, or remove it")
	case value == All || value == None:
	case name == DeliveryProtocol || name == AcquisitionProtocol:
		value = notation.Upper(value)
		if scheme := strings.TrimSuffix(value, "/1.1"); slices.Contains(protocols, scheme) {
			value = scheme
		}
	case name == RedirectionMode && !slices.Contains(k.registered, value):
		return invalid("unknown-redirection-mode", "is not a redirection mode", "use DNS-I, DNS-R, HTTP-I or HTTP-R")
	case name == Logging:
		record, field, hasField := strings.Cut(value, ":")
		record, field = notation.Lower(strings.TrimSpace(record)), strings.TrimSpace(field)
		if record == "" || record == "all" || record == "none" || hasField && field == "" {
			return invalid("invalid-value", "is not a logging value", "write a record type, or a record type, a colon and a field")
		}
		if utf8.RuneCountInString(record) > maxName {
			return invalid("invalid-value", "has a record type of more than 128 characters", "shorten it")
		}
		if value = record; hasField {
			value = properWord(record+":"+field, k.registered)
		}
	}
	return value, nil
}

// foldedValue is the same for two spellings of one value. Metadata types and
// logging fields keep the case they came in, but do not differ by it.
func (o Offer) foldedValue() string {
	if o.Name == Metadata || o.Name == Logging {
		return notation.Lower(o.Value)
	}
	return o.Value
}

// loggingField splits a logging value. The field is empty for any other offer.
func (o Offer) loggingField() (record, field string) {
	if o.Name != Logging {
		return "", ""
	}
	record, field, _ = strings.Cut(o.Value, ":")
	return record, field
}

// rfcValue spells a listed value as RFC 8008 does.
func rfcValue(name, value string) string {
	if name != DeliveryProtocol && name != AcquisitionProtocol {
		return value
	}
	if slices.Contains(protocols, value) {
		value += "/1.1"
	}
	return notation.Lower(value)
}

// suspectName warns of an unknown capability name that is close to a known one.
func suspectName(v jsondoc.Value, name string) {
	known := slices.Clone(perCDN)
	for _, k := range kinds {
		known = append(known, k.name, k.rfcType)
	}
	if meant, near := notation.Nearest(name, known); near && !slices.Contains(known, name) {
		v.Warn("unknown-capability", notation.Quote(name)+" is passed on as an unknown capability", "write "+notation.Quote(meant)+" if that was meant")
	}
}
