package secrets_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestToken(t *testing.T) {
	for text, want := range map[string]string{"s3cret": "s3cret", "\ufeff s3cret\r\n": "s3cret", "\xff\xfes\x003\x00": "s3", "\n": "", "Bearer s3cret": ""} {
		got, err := secrets.Token(file(t, text))
		if got != want || (err != nil) != (want == "") || err != nil && strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestPEMFilesAreReadWholeOrNotAtAll(t *testing.T) {
	ca := fcitest.NewAuthority(t, "root")
	own := ca.Issue(t, "a.example")
	windows := func(text string) string { return "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") }
	for name, c := range map[string]struct {
		cert, key, ca string
		good          bool
	}{
		"plain":             {own.Cert + ca.Cert, own.Key, "# a comment\n" + ca.Cert, true},
		"from Windows":      {windows(own.Cert), windows(own.Key), windows(ca.Cert), true},
		"all in one":        {own.Key + own.Cert, own.Key + own.Cert, ca.Cert, true},
		"swapped":           {own.Key, own.Cert, ca.Cert, false},
		"another key":       {own.Cert, ca.Key, ca.Cert, false},
		"chain cut short":   {own.Cert + ca.Cert[:100], own.Key, ca.Cert, false},
		"bundle cut short":  {own.Cert, own.Key, ca.Cert + ca.Cert[:100], false},
		"key for authority": {own.Cert, own.Key, ca.Key, false},
	} {
		err := new(secrets.Client).Load("", secrets.ClientFiles{CA: file(t, c.ca), KeyPair: secrets.KeyPair{Cert: file(t, c.cert), Key: file(t, c.key)}})
		if (err == nil) != c.good {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
