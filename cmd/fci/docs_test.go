package main

import (
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"github.com/cdni-fci/fci/capabilities"
)

const top = "../.."

func readText(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(top, name))
	must(t, err)
	return string(data)
}

// TestReadmeCommands runs each line of the README's sh blocks. A json or text block
// that follows one is the output of its last line. The test binary stands in for
// fci, and the server takes a free port.
func TestReadmeCommands(t *testing.T) {
	t.Parallel()
	var server *process
	output, compared := "", 0
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(readText(t, "README.md"), -1) {
		if block[1] != "sh" {
			if compared++; block[2] != output {
				t.Errorf("the README shows\n%s\nbut the output is\n%s", block[2], output)
			}
			continue
		}
		for line := range strings.Lines(block[2]) {
			words := strings.Fields(strings.Replace(line, "go run ./cmd/fci", "fci", 1))
			switch command := strings.Join(words, " "); {
			case command == "go test ./..." || command == "go install ./cmd/fci": // This very test has been built and run.
			case strings.HasPrefix(command, "fci serve "):
				server = serveIn(t, top, words[1:]...)
			case words[0] == "fci":
				cmd := exec.Command("fci", words[1:]...) //nolint:gosec // The README is ours.
				cmd.Dir = top
				printed, err := cmd.Output()
				must(t, err)
				output = string(printed)
			case len(words) == 2 && words[0] == "curl" && strings.HasPrefix(words[1], "http://127.0.0.1:8080/") && server != nil:
				r, err := request(http.MethodGet, strings.Replace(words[1], "http://127.0.0.1:8080", server.url, 1), "", "Accept: */*")
				must(t, err)
				output = r.body
			default:
				t.Errorf("this test cannot run %q", command)
			}
		}
	}
	if server == nil || compared == 0 {
		t.Error("the README starts no server, or shows no output")
	}
}

func TestManualListsEveryCommandAndFlag(t *testing.T) {
	pages, err := fs.Glob(os.DirFS(top), "docs/*.md")
	must(t, err)
	commands := readText(t, "docs/cli.md")
	var manual strings.Builder
	for _, page := range pages {
		manual.WriteString(readText(t, page))
	}
	for _, cmd := range rootCommand().Commands() {
		if cmd.Name() != "help" && (cmd.Example == "" || !strings.Contains(commands, "`fci "+cmd.Name())) {
			t.Errorf("fci %s needs an example in its help, and a row in docs/cli.md", cmd.Name())
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if !regexp.MustCompile("`--" + f.Name + "[` ]").MatchString(manual.String()) {
				t.Errorf("no page in docs has --%s of fci %s", f.Name, cmd.Name())
			}
		})
	}
}

func TestFormatExamplesMakeTheSameOffer(t *testing.T) {
	dialects, bodies := map[capabilities.Dialect]bool{}, map[string]bool{}
	for _, example := range strings.Split(readText(t, "docs/formats.md"), "```json\n")[1:] {
		example, _, _ = strings.Cut(example, "```")
		doc, _ := capabilities.Read([]byte(example), capabilities.ReadOptions{})
		if len(doc.Problems) > 0 {
			t.Error(doc.Problems[0])
		}
		dialects[doc.Dialect], bodies[string(doc.Advertisement.Encode(capabilities.Format{}).Body)] = true, true
	}
	if len(dialects) != 3 || len(bodies) != 1 {
		t.Errorf("%v give %v", dialects, bodies)
	}
}

// ruleInSource matches the ways in which the source names a rule.
var ruleInSource = regexp.MustCompile(`(?:\bRule\w*(?::|\s+=)\s+|\.Rule, [\w., ]+ = |(?:\.Error|\.Warn|\.fail|\binvalid|\bdoubtful)\(|\b(?:lose|blank|refuse)\([^"\n]*)"([a-z][a-z0-9-]+)",?\s`)

func TestManualListsEveryRule(t *testing.T) {
	inSource := map[string]bool{}
	must(t, fs.WalkDir(os.DirFS(top), ".", func(name string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			for _, match := range ruleInSource.FindAllStringSubmatch(readText(t, name), -1) {
				inSource[match[1]] = true
			}
		}
		return err
	}))
	listed := map[string]bool{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z0-9-]+)` \\| (?:error|warning|either|loss) \\|").FindAllStringSubmatch(readText(t, "docs/diagnostics.md"), -1) {
		if listed[row[1]] = true; !inSource[row[1]] {
			t.Errorf("docs/diagnostics.md lists %s, which the source lacks", row[1])
		}
	}
	for rule := range inSource {
		if !listed[rule] {
			t.Errorf("docs/diagnostics.md lacks %s", rule)
		}
	}
}

func TestDesignHasALineForEveryPackage(t *testing.T) {
	design := readText(t, "docs/design.md")
	files, err := exec.Command("go", "list", "-f", "{{.ImportPath}}", top+"/...").Output()
	must(t, err)
	for line := range strings.Lines(string(files)) {
		name := strings.TrimPrefix(strings.TrimSpace(line), "github.com/cdni-fci/fci/")
		if !strings.HasPrefix(name, "examples/") && !strings.Contains(design, path.Base(name)+"`") {
			t.Errorf("docs/design.md does not say what %s is for", name)
		}
	}
}
