package source

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/node/guard"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// offersDialect is shown as the dialect of offers declared in the configuration.
const offersDialect capabilities.Dialect = "offers"

// Rest is how long a list must have been left alone to count as whole.
const Rest = time.Second

// Lists remembers the last good reading of each of a source's address files, so that
// a fault in one holds back no other. The zero Lists is ready to use.
type Lists struct {
	lastGood map[*config.AddressFile]inventory.Result
	offered  *capabilities.Advertisement // nil until all has been read once
}

// Read builds the advertisement that the source's offers declare. With restless set, a
// file that was written a moment ago is not read again.
func (l *Lists) Read(r Reader, restless bool) (Content, error) {
	content := Content{Dialect: offersDialect}
	var unreadable error
	var ads []capabilities.Advertisement
	var denials []capabilities.Offer
	for _, offer := range r.Offers {
		var sets []footprint.Set
		if offer.Footprint != nil {
			sets = append(sets, offer.Footprint.Set)
		}
		for i := range offer.Files {
			result, err := l.readFile(&offer.Files[i], r.Limits, restless)
			unreadable = errors.Join(unreadable, err)
			sets, content.Bytes, content.Problems = append(sets, result.Footprint), content.Bytes+result.Bytes, append(content.Problems, result.Problems...)
		}
		everywhere, err := offer.Capabilities.Everywhere()
		if err != nil {
			return failed(err)
		}
		clients := footprint.Union(sets...)
		ads = append(ads, everywhere.MapFootprints(clients.Intersect))
		for o := range everywhere.Offers() {
			if o.Value == capabilities.None {
				denials = append(denials, capabilities.Offer{Name: o.Name, Footprint: clients})
			}
		}
	}
	all := capabilities.Union(ads...)
	contradictions := r.contradictions(all, denials)
	content.Problems = append(content.Problems, contradictions...)
	err := cmp.Or(unreadable, content.Problems.Err())
	if err != nil && l.offered == nil {
		return content, err
	}
	if len(contradictions) > 0 { // Which list is wrong is not known, so only withdrawals pass.
		all = guard.Overlap(*l.offered, all)
	}
	l.offered = &all
	content.Routes, content.Partial = []aggregate.Route{{Advertisement: all}}, err != nil
	return content, err
}

// readFile returns the last good clients of a file, with the problems that it has now.
// The error is for a failure that has no place in the file.
func (l *Lists) readFile(f *config.AddressFile, limits config.Limits, restless bool) (inventory.Result, error) {
	last := l.lastGood[f]
	if info, err := os.Stat(f.File); restless && err == nil && time.Since(info.ModTime()).Abs() < Rest {
		return last, nil
	}
	result, err := inventory.File(f.File, f.Options, jsondoc.Limits{MaxBytes: int64(limits.Document), MaxDepth: limits.Nesting})
	if problems, located := errors.AsType[jsondoc.Problems](err); located {
		last.Problems = problems
		return last, nil
	}
	if err != nil {
		return last, err
	}
	if l.lastGood == nil {
		l.lastGood = map[*config.AddressFile]inventory.Result{}
	}
	l.lastGood[f] = result
	return result, nil
}

// contradictions finds each NONE that seems meant to cut a hole in an offer, which it cannot.
func (r Reader) contradictions(all capabilities.Advertisement, denials []capabilities.Offer) (problems capabilities.Problems) {
	for _, denied := range denials {
		if slices.ContainsFunc(all.Granting(denied.Name), func(o capabilities.Offer) bool { return o.Footprint.Overlaps(denied.Footprint) }) {
			problems = append(problems, capabilities.Problem{
				File: r.Location(), Line: 1, Column: 1, Severity: jsondoc.Error, Rule: "none-overlaps-offer",
				Message: "NONE denies " + notation.Quote(denied.Name) + " in " + denied.Footprint.String() + ", where another offer has it",
				Fix:     "narrow the other offer; NONE takes nothing away",
			})
		}
	}
	return problems
}
