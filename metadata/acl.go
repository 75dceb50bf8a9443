package metadata

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// An acl is any of the three access control lists. The first rule that matches decides.
type acl struct {
	open       bool // it has no list of rules, and so allows all
	byTime     bool
	byProtocol bool
	rules      []ref[rule]
}

// A rule matches when one of its conditions does.
type rule struct {
	allows     bool
	conditions []ref[condition]
}

// A condition says whether it holds or, if that cannot be told, what is not known.
type condition func(attempt) (holds bool, unknown string)

// An attempt is what an ACL judges.
type attempt struct {
	client   footprint.Client
	time     time.Time
	protocol string
	basis    *Basis
}

type aclForm struct {
	list, ruleType, conditions string
	shape, ruleShape           func() shape
	condition                  kindOf[condition]
}

var (
	aclForms = map[string]aclForm{
		locationACL: {
			"locations", "MI.LocationRule", "footprints", listShapeOf("location-acl"), shapeOf("location-rule"),
			newKind("MI.Footprint", (*reader).footprint),
		},
		timeWindowACL: {
			"times", "MI.TimeWindowRule", "windows", listShapeOf("time-window-acl"), shapeOf("time-window-rule"),
			newKind("MI.TimeWindow", (*reader).window),
		},
		protocolACL: {
			"protocol-acl", "MI.ProtocolRule", "protocols", listShapeOf("protocol-acl"), shapeOf("protocol-rule"),
			newKind("", (*reader).protocol),
		},
	}
	windowShape = shapeOf("time-window")
)

func (r *reader) acl(typ string, v jsondoc.Value) *acl {
	form := aclForms[typ]
	ruleKind := newKind(form.ruleType, func(r *reader, v jsondoc.Value) *rule {
		fields := r.fields(form.ruleShape, v)
		action := notation.Lower(fields["action"].Trimmed())
		r.respell(fields["action"], action)
		for element := range fields[form.conditions].Elements() {
			if typ == protocolACL && isLink(element) { // A protocol is text, which no link can stand for.
				element.Is(jsondoc.String)
			}
		}
		return &rule{action == "allow", refsTo(r, form.condition, fields[form.conditions])}
	})
	list := r.fields(form.shape, v)[form.list]
	return &acl{open: !list.Exists(), byTime: typ == timeWindowACL && list.Exists(), byProtocol: typ == protocolACL, rules: refsTo(r, ruleKind, list)}
}

func (r *reader) window(v jsondoc.Value) *condition {
	fields := r.fields(windowShape, v)
	start, end := r.time(fields["start"]), r.time(fields["end"])
	if end < start && fields["end"].Exists() {
		fields["end"].Error("invalid-value", "the window ends before it starts", "put the earlier time in start")
	}
	return new(condition(func(a attempt) (bool, string) { return start <= a.time.Unix() && a.time.Unix() < end, "" }))
}

func (r *reader) time(v jsondoc.Value) int64 {
	seconds, err := strconv.ParseInt(v.Trimmed(), 10, 64)
	switch {
	case !v.Exists():
	case err != nil:
		v.Error("invalid-value", notation.Quote(v.Text())+" is not a time", "write the seconds since 1970 as a whole number")
	case v.Kind() == jsondoc.String: // As in an example of the RFC.
		v.Warn("time-as-text", "a time should be a number", "remove the quotes")
		r.texts[v] = fmt.Sprint(seconds)
	}
	return seconds
}

func (r *reader) protocol(v jsondoc.Value) *condition {
	name := ""
	if v.Is(jsondoc.String) {
		name = r.protocolName(v)
	}
	names := append(notation.LaterHTTPNames(name), name)
	return new(condition(func(a attempt) (bool, string) { return slices.Contains(names, a.protocol), "" }))
}

// protocolName returns a protocol as the capabilities model spells it.
func (r *reader) protocolName(v jsondoc.Value) string {
	name := notation.ProtocolName(v.Text())
	if notation.IsHTTP(name) {
		r.respell(v, notation.Lower(name)+"/1.1")
		return name
	}
	r.respell(v, notation.Lower(name))
	switch {
	case !v.Exists():
	case name == "ALL" || name == "NONE" || name == "":
		v.Error("invalid-value", notation.Quote(v.Text())+" is not a protocol", "name one, such as https/1.1")
	case notation.IsHTTPSlip(name): // In a rule that denies, it would open the content.
		v.Error("invalid-value", notation.Quote(v.Text())+" is not a protocol", "write http/1.1 or https/1.1")
	default:
		v.Accept(notation.Unregistered(v.Text()))
	}
	return name
}

// judge returns why the ACL denies, or "" if it allows. A viewer's version of HTTP is not known, so
// a scheme is judged as HTTP/1.1. Unless HTTP/2 is allowed too, a dCDN that has only that will not do.
func (d *decider) judge(from trail, list *acl, a attempt) (denial string, err error) {
	denial, err = d.applyRules(from, list, a)
	if err != nil || denial != "" || !list.byProtocol || a.protocol != "HTTPS" {
		return denial, err
	}
	a.protocol = notation.HTTP2
	denialOfHTTP2, err := d.applyRules(from, list, a)
	if denialOfHTTP2 != "" {
		d.need(aggregate.Need{Name: capabilities.DeliveryProtocol, Values: []string{"https/1.1"}})
	}
	return "", err
}

// applyRules returns why the rules deny, or "" if they allow. A rule that cannot be judged
// denies, unless the answer is "allow" whether it matches or not.
func (w *walk) applyRules(from trail, list *acl, a attempt) (denial string, err error) {
	if list.open {
		return "", nil
	}
	doubt := ""
	for i, linked := range list.rules {
		r, to, err := follow(w, from, linked)
		if err != nil {
			return "", err
		}
		conditions, err := followAll(w, to, r.conditions)
		if err != nil {
			return "", err
		}
		holds, unknown := anyOf(conditions, a)
		if unknown != "" {
			doubt = fmt.Sprintf("rule %d cannot be judged, because %s is not known", i+1, unknown)
		}
		switch {
		case r.allows && holds:
			return "", nil
		case !r.allows && (holds || unknown != ""):
			return cmp.Or(doubt, fmt.Sprintf("rule %d denies", i+1)), nil
		}
	}
	return cmp.Or(doubt, "no rule allows"), nil
}

func anyOf(conditions []*condition, a attempt) (holds bool, unknown string) {
	for _, c := range conditions {
		holds, lacks := (*c)(a)
		if holds {
			return true, ""
		}
		unknown = cmp.Or(unknown, lacks)
	}
	return false, unknown
}
