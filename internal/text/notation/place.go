package notation

import (
	"regexp"
	"strings"
	"sync"

	"github.com/go-playground/validator/v10"
)

var (
	iso              = sync.OnceValue(func() *validator.Validate { return validator.New() })
	subdivisionShape = regexp.MustCompile(`^[a-z]{2}-[a-z0-9]{1,3}$`)

	// mistaken maps codes that people expect to the ones that ISO assigned.
	mistaken = map[string]string{"uk": "gb", "el": "gr", "usa": "us"}
)

// Country reads an ISO 3166-1 alpha-2 code and returns it in lower case.
func Country(text string) (string, *Fault) {
	text = strings.TrimSpace(text)
	code := Lower(text)
	if iso().Var(Upper(code), "iso3166_1_alpha2") == nil {
		return code, nil
	}
	fix := "use a two-letter ISO 3166-1 code such as fr"
	if meant, ok := mistaken[code]; ok {
		fix = "write " + Quote(meant)
	}
	return "", invalid("unknown-country", text, "is not a country code", fix)
}

// Subdivision reads an ISO 3166-2 code and returns it in lower case. ISO changes
// these every year, so an unlisted code of a real country is only a warning.
func Subdivision(text string) (string, *Fault) {
	text = strings.TrimSpace(text)
	code := Lower(text)
	if !subdivisionShape.MatchString(code) {
		return "", invalid("invalid-subdivision", text, "is not a subdivision code", "use an ISO 3166-2 code such as us-ny")
	}
	if _, fault := Country(code[:2]); fault != nil {
		return "", fault
	}
	if iso().Var(Upper(code), "iso3166_2") != nil {
		return code, doubtful("unknown-subdivision", text, "is not a subdivision that this version knows", "check it against ISO 3166-2")
	}
	return code, nil
}

// Place reads a country or, if text has a hyphen, a subdivision.
func Place(text string) (string, *Fault) {
	if strings.Contains(text, "-") {
		return Subdivision(text)
	}
	return Country(text)
}

// Whereabouts returns the places of a client that are well formed. Its subdivisions, which
// stand with spaces between them, imply its country.
func Whereabouts(country, subdivisions string) (_ string, levels [MostLevels]string) {
	for i := 0; i < MostLevels && subdivisions != ""; i++ {
		code, rest, _ := strings.Cut(subdivisions, " ")
		if len(code) <= 3 || code[2] != '-' || i > 0 && !strings.EqualFold(code[:2], country) {
			break
		}
		country, levels[i], subdivisions = code[:2], code, rest
	}
	if len(country) != 2 {
		country = ""
	}
	return country, levels
}

// MostLevels is how deep the subdivisions of ISO 3166-2 go.
const MostLevels = 3
