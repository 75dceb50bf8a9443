package live

import (
	"testing"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/access"
)

func TestDefaultLimitsApplyOnlyBeyondLoopback(t *testing.T) {
	for _, c := range []struct {
		listen      string
		given, want config.Quota
	}{
		{"127.0.0.1:8080", config.Quota{}, config.Quota{}},
		{"127.0.0.1:8080", config.Quota{Rate: 5}, config.Quota{Rate: 5}},
		{":8080", config.Quota{}, config.Quota{Rate: 100, Streams: 64}},
		{":8080", config.Quota{Rate: 5}, config.Quota{Rate: 5, Streams: 64}},
	} {
		given := config.Default()
		given.Listen, given.Limits.Quota, given.AllowAnonymous, given.AllowPlaintext = c.listen, c.given, true, true
		s, err := NewSettings(given, new(access.Keyring))
		if err != nil {
			t.Fatal(err)
		}
		if s.Quota != c.want {
			t.Errorf("on %s, %+v gives %+v, want %+v", c.listen, c.given, s.Quota, c.want)
		}
	}
}
