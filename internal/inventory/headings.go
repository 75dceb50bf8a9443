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
	statusHeading    = regexp.MustCompile(`\b(status|statut|estado)\b|(^| )(action|lifecycle|enabled?|active|live|in service|in use|online|operational|served?|advertised?)$|` + negativeHeading.String())
	negativeHeading  = regexp.MustCompile(`(^| )(disabled?|inactive|offline|retired|deprecated|planned|reserved|maintenance)$`)
	vagueHeading     = regexp.MustCompile(`(^| )state$|^(value|phase|stage)$`)
	kindHeading      = regexp.MustCompile(`(^| )(type|kind)$`)
	placeHeading     = regexp.MustCompile(`country|province|^cc$`)
	totalLabel       = regexp.MustCompile(`^(grand |sub ?)?(total[es]?|totaal|sum|summe|somme|gesamt|count|anzahl)\b`)

	camelHump = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)
	aWord     = regexp.MustCompile(`[\pL\d]+`)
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
