package inventory

import (
	"regexp"
	"strings"
)

// These are matched against [wordsOf], so that "Admin IP" has no "min" in it.
var (
	startHeading     = endOfRange(`start|starting|first|from|begin|beginning|low|lower|lowest|min|minimum`, `network|net|subnet`)
	endHeading       = endOfRange(`end|ending|last|to|stop|high|higher|highest|upper|max|maximum`, `broadcast`)
	maskHeading      = regexp.MustCompile(`mas(ke?|que)(s|len|length|bits)?\b|^(prefix|cidr)? ?(len|length|bits)$|^(prefix|cidr)$`)
	countHeading     = regexp.MustCompile(`\b(value|count|hosts|addresses|ips|size|total)\b`)
	hostHeading      = regexp.MustCompile(`gateway|\bgw\b|dns|name ?server|router|next ?hop`)
	broadcastHeading = regexp.MustCompile(`^broadcast`)
	asnHeading       = regexp.MustCompile(`^((origin|customer|client) )?(asn?|aut num|autonomous system) ?(number|num|no)?$`)
	addressHeading   = regexp.MustCompile(`pr[eé]fix|cidr|net|block|range|addr|\bip`)
	plainHeading     = regexp.MustCompile(`^(ip(v[46])? )?(prefix|cidr|network|subnet|address|range)(e?s)?$`)
	nextPageMember   = regexp.MustCompile(`^(odata )?next( ?(link|page|token|url|cursor))*( id)?$`)
	totalLabel       = regexp.MustCompile(`^(grand |sub ?)?(total[es]?|totaal|sum|summe|somme|gesamt|count|anzahl)\b`)

	// Only the first two are whole headings that say whether a row is served.
	statusHeading   = regexp.MustCompile(ofTheRow + `((status|statut|lifecycle)( code| label| name| value)?|` + switchedOn + `|` + switchedOff + `)$`)
	stateHeading    = regexp.MustCompile(ofTheRow + `(state|estado|action)$`)
	statusMention   = regexp.MustCompile(`\b(status|statut|estado)\b|(^| )(action|lifecycle|maintenance|` + switchedOn + `|` + switchedOff + `)$`)
	negativeHeading = regexp.MustCompile(`(^| )(maintenance|` + switchedOff + `)$`)
	numericHeading  = regexp.MustCompile(`\b(status|statut|reserved|planned)\b`)
	vagueHeading    = regexp.MustCompile(`(^| )state$|^(value|phase|stage|policy)$`)
	kindHeading     = regexp.MustCompile(`(^| )(type|kind)$|^member$`)

	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	aWord     = regexp.MustCompile(`[\pL\d]+`)
)

const (
	ofTheRow    = `^((is|prefix|network|subnet|range|ip|site|pop|cdn|service|admin|operational) )?`
	switchedOn  = `enabled?|active|live|in service|in use|online|operational|served?|advertised?`
	switchedOff = `disabled?|inactive|offline|retired|deprecated|planned|reserved`
)

// endOfRange matches a heading that names one end and speaks of nothing else but addresses.
func endOfRange(ends, alone string) *regexp.Regexp {
	const filler = `(?: ?(?:ips?|v4|v6|addr|address|adresse|range|block|pool|scope|dhcp|public|subnet|network|net|broadcast|usable|inclusive|host|of) ?)*`
	return regexp.MustCompile(`^` + filler + `(` + ends + `)` + filler + `$|^(` + alone + `)( ip| address)?$`)
}

// wordsOf returns a heading in lower case, with one space between its words.
func wordsOf(heading string) string {
	return strings.ToLower(strings.Join(aWord.FindAllString(camelHump.ReplaceAllString(heading, "$1 $2"), -1), " "))
}

// says returns a test of whether a cell's words match a pattern.
func says(pattern *regexp.Regexp) func(cell string) bool {
	return func(cell string) bool { return pattern.MatchString(wordsOf(cell)) }
}
