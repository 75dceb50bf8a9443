package source

import (
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

// A Limit is a capacity limit, and whether its offer says how much of it is used.
type Limit struct {
	capabilities.Limit
	HasFigure bool
	Footprint footprint.Set
}

type members = map[string]jsontext.Value

// membersOf returns the members of an offer of so many limits, and of each limit in it.
func membersOf(o capabilities.Offer, count int) (value members, limits []members) {
	if json.Unmarshal([]byte(o.Value), &value) != nil || json.Unmarshal(value["limits"], &limits) != nil || len(limits) != count {
		return nil, make([]members, count)
	}
	return value, limits
}

// Limits returns the capacity limits of a.
func Limits(a capabilities.Advertisement) (all []Limit) {
	for _, o := range a.Granting(capabilities.CapacityLimits) {
		limits := o.Limits()
		_, written := membersOf(o, len(limits))
		for i, l := range limits {
			all = append(all, Limit{l, l.Current != 0 || written[i]["current"] != nil, o.Footprint})
		}
	}
	return all
}

// A FigureOf returns the use of a limit, which is nil if it is not known, or false to leave the
// limit as it is.
type FigureOf func(capabilities.Limit) (figure *float64, found bool)

// WithFigures returns v with other figures in its limits. They go upstream only from the node's
// own offers, and where one is not known, a peer's own stays.
func (v *Version) WithFigures(measure FigureOf) *Version {
	isPeer := v.settings.URL != ""
	figureOf := func(l capabilities.Limit) (*float64, bool) {
		figure, found := measure(l)
		return figure, found && (figure != nil || !isPeer)
	}
	measured := *v
	measured.setRoutes(Narrow(v.Admitted, func(a capabilities.Advertisement) capabilities.Advertisement { return withFigures(a, figureOf) }))
	if isPeer {
		measured.Upstream = v.Upstream
	}
	return &measured
}

// DifferOnlyInFigures reports whether a and b differ, and only in how much of their limits is used.
func DifferOnlyInFigures(a, b capabilities.Advertisement) bool {
	none := func(capabilities.Limit) (*float64, bool) { return nil, true }
	return !a.Equal(b) && withFigures(a, none).Equal(withFigures(b, none))
}

func withFigures(a capabilities.Advertisement, figureOf FigureOf) capabilities.Advertisement {
	isLimits := func(o capabilities.Offer) bool { return o.Name == capabilities.CapacityLimits && o.Structured }
	offers := slices.Collect(a.Select(isLimits).Offers())
	for i, o := range offers {
		read := o.Limits()
		value, written := membersOf(o, len(read))
		if value == nil {
			continue
		}
		for j, l := range read {
			switch figure, found := figureOf(l); {
			case !found || written[j] == nil:
			case figure == nil:
				delete(written[j], "current")
			default:
				written[j]["current"] = marshal(*figure)
			}
		}
		value["limits"] = marshal(written)
		offers[i].Value = string(marshal(value))
	}
	limits, err := capabilities.New(offers...)
	if err != nil { // They were read leniently, and cannot be written again.
		return a
	}
	return capabilities.Union(a.Select(func(o capabilities.Offer) bool { return !isLimits(o) }), limits)
}

func marshal[V float64 | members | []members](v V) jsontext.Value {
	text, _ := json.Marshal(v, json.Deterministic(true)) // It has been read as JSON, or is a finite number.
	return text
}
