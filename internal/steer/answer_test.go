package steer_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/steer"
)

func TestAURLWithoutASchemeIsNotAQuestionAboutDNS(t *testing.T) {
	for _, url := range []string{"video.example/a", "://video.example/a"} {
		if _, err := steer.RequestOf(lookup.Question{URL: url}); !strings.Contains(fmt.Sprint(err), "no scheme") {
			t.Errorf("%s: got %v", url, err)
		}
	}
}
