package inventory

import (
	"cmp"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A pick is a column to read, alone or joined to a partner.
type pick struct {
	column, partner int
	joint           joint
}

// A joint is what a second cell adds to the first.
type joint string

const (
	asRange joint = "-"
	asMask  joint = "/"
	asCount joint = "+"
)

func (p pick) uses(column int) bool {
	return p.column == column || p.joint != "" && p.partner == column
}

func (p pick) text(r row) string {
	if p.joint == "" {
		return r.cell(p.column)
	}
	return p.joint.join(r.cell(p.column), r.cell(p.partner))
}

// join returns two cells as the text of one entry. If they do not fit, the text is invalid.
func (j joint) join(cell, partner string) string {
	partner = strings.TrimPrefix(partner, "/")
	base, _, hasLength := strings.Cut(cell, "/")
	switch {
	case cell+partner == "":
		return ""
	case j == asCount:
		return cmp.Or(countedRange(cell, partner), cell+"+"+partner)
	case j == asRange && isNumber(cell):
		return integerRange(cell, partner)
	case j == asRange: // A length after an end is that of the network around it.
		end, _, _ := strings.Cut(partner, "/")
		return base + "-" + end
	case hasLength && (partner == "" || meaning(cell).Equal(meaning(base+"/"+partner))): // A prefix needs no mask.
		return cell
	}
	return cell + "/" + partner
}

// suiting tells a mask from the end of a range, for a pair that is judged row by row.
func (j joint) suiting(partner string) joint {
	if j == asRange && (isLength(partner) || isNetmask(partner)) {
		return asMask
	}
	return j
}

// splitChoice reads "A,B" and "A+B". For a single name, second is empty.
func splitChoice(choice string) (first, second string, j joint) {
	j = asRange
	first, second, isPair := strings.Cut(choice, ",")
	if !isPair {
		first, second, _ = strings.Cut(choice, "+")
		j = asCount
	}
	return strings.TrimSpace(first), strings.TrimSpace(second), j
}

func (t table) named(asked []string) ([]pick, *notation.Fault) {
	var picks []pick
	find := t.headings().Find
	for _, choice := range asked {
		first, second, joint := splitChoice(choice)
		switch p := (pick{find(first), find(second), joint}); {
		case find(choice) >= 0:
			picks = append(picks, pick{column: find(choice)})
		case p.column < 0 || p.partner < 0:
			return nil, t.unclear("there is no single column " + notation.Quote(choice))
		case joint == asCount || t.mostly(p.column, isNumber):
			picks = append(picks, p)
		case t.headed(p.partner, countHeading) && t.mostly(p.partner, isNumber) && !t.isMask(p.partner):
			fault := t.unclear(t.name(p.partner) + " may be a number of addresses, or a prefix length")
			fault.Fix = "for a number, pass --column " + notation.ShellWord(first+"+"+second) + "; a length needs a slash, or the heading \"length\""
			return nil, fault
		case t.isMask(p.partner) || t.mostly(p.partner, isLength):
			picks = append(picks, pick{p.column, p.partner, asMask})
		default:
			picks = append(picks, p)
		}
	}
	return picks, nil
}

// choicesOf is the reverse of [table.named].
func (t table) choicesOf(picks []pick) (choices []string) {
	for _, p := range picks {
		choice := t.headings().Choice(p.column)
		if p.joint != "" {
			choice += "," + t.headings().Choice(p.partner)
		}
		choices = append(choices, choice)
	}
	return choices
}
