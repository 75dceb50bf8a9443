package metadata_test

import (
	"strings"
	"testing"

	"github.com/cdni-fci/fci/metadata"
)

func method(typ, value string) string {
	return `{"auth-type":"` + typ + `","auth-value":` + value + `}`
}

func authorizedBy(methods ...string) string {
	return `{"delivery-auth-methods":[` + strings.Join(methods, ",") + `]}`
}

// guarded makes optional SourceMetadata from pairs of a protocol and an Auth object, or "".
func guarded(sources ...[2]string) string {
	var all []string
	for _, s := range sources {
		text := `{"endpoints":["origin.example"],"protocol":"` + s[0] + `"`
		if s[1] != "" {
			text += `,"acquisition-auth":` + s[1]
		}
		all = append(all, text+"}")
	}
	return generic("MI.SourceMetadata", `{"sources":[`+strings.Join(all, ",")+`]}`, flag("mandatory-to-enforce", false))
}

func TestAuthTypesAreNeeds(t *testing.T) {
	const http, https = "http/1.1", "https/1.1"
	a, b := method("x.A", "{}"), method("x.B", "{}")
	marked := method("x.A", generic("x.A", "{}", flag("incomprehensible", true)))
	for _, c := range [][2]string{
		{generic("MI.Auth", a), "[HTTPS MI.Auth x.A]"},
		{generic("MI.Auth", a, flag("mandatory-to-enforce", false)), "[HTTPS]"},
		{generic("MI.Auth", marked), `"x.A" is mandatory to enforce and incomprehensible, so no dCDN may serve`},
		{generic("MI.DeliveryAuthorization", `{}`), "[HTTPS MI.DeliveryAuthorization]"},
		{generic("MI.DeliveryAuthorization", authorizedBy(a, link("b"))), "[HTTPS MI.DeliveryAuthorization x.A x.B]"},
		{generic("MI.DeliveryAuthorization", authorizedBy()), "MI.DeliveryAuthorization: it lists no method that could authorise a request"},
		{guarded(), "MI.SourceMetadata: it lists no source"},
		{guarded([2]string{https, link("b")}), "[HTTPS from HTTPS x.B]"},
		{guarded([2]string{https, a}, [2]string{http, a}), "[HTTPS from HTTP|HTTPS x.A]"},
		{guarded([2]string{https, a}, [2]string{https, b}), "[HTTPS from HTTPS x.A|x.B]"},
		{guarded([2]string{https, a}, [2]string{http, b}), "[HTTPS from HTTPS x.A]"}, // HTTP with x.A would reach neither.
		{guarded([2]string{https, a}, [2]string{http, ""}), "[HTTPS from HTTP]"},
		{guarded([2]string{https, marked}, [2]string{http, b}), "[HTTPS from HTTP x.B]"},
		{guarded([2]string{https, marked}), "the authentication of every source is incomprehensible, so no dCDN may serve"},
	} {
		if got := outcome(t, open(t, metadata.Options{}, site(level(c[0])), "b", b), film); got != c[1] {
			t.Errorf("%s = %s, want %s", c[0], got, c[1])
		}
	}
}
