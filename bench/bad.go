package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A badInput is a file of a head, a part that repeats up to a size, and a tail.
type badInput struct {
	name             string
	head, part, tail string // %d in the part is its number
	mebibytes        float64
	args             []string // before the file; validate if there are none
}

const (
	inFCIMap = `{"fcimap":[`
	inValues = inFCIMap + `{"name":"x","values":["v"],"footprint":[{"type":`
	inRFC    = `{"capabilities":[{"capability-type":`
)

var asConfig = []string{"validate", "--config"}

var badInputs = []badInput{
	{"a list of zeros", inFCIMap, "0,", "0]}", 250, nil},
	{"fewer zeros", inFCIMap, "0,", "0]}", 48, nil},
	{"empty objects", inFCIMap, "{},", "{}]}", 30, nil},
	{"empty lists", inFCIMap, "[],", "[]]}", 250, nil},
	{"one object again and again", inFCIMap, `{"name":"x","values":["v"]},`, "{}]}", 26, nil},
	{"members", "{", `"%d":0,`, `"fcimap":0}`, 250, nil},
	{"one member again and again", "{", `"a":0,`, `"fcimap":0}`, 22, nil},
	{"values of a capability", inFCIMap + `{"name":"x","values":[`, `"v%d",`, "0]}]}", 250, nil},
	{"good prefixes, then a mistake", inValues + `"IPv4CIDR","values":[`, `"10.0.0.0/24",`, "x]}]}]} // the end", 250, nil},
	{"AS numbers", inValues + `"ASN","values":[`, `"%d",`, "0]}]}]}", 250, nil},
	{"bad prefixes", inValues + `"IPv4CIDR","values":[`, `"1.2.3.4.5/6",`, "0]}]}]}", 250, nil},
	{"good prefixes, cut short", inValues + `"IPv4CIDR","values":[`, `"10.0.0.0/24",`, "", 250, nil},
	{"comments", inFCIMap, "/**/", "]}", 250, nil},
	{"limits", inRFC + `"FCI.CapacityLimits","capability-value":{"limits":[`, `{"limit-type":1},`, "{}]}}]}", 16, nil},
	{"hosts of a target", inRFC + `"FCI.RedirectTarget","capability-value":{"redirecting-hosts":[`, `"h%d",`, "0]}}]}", 250, nil},
	{"metadata: empty hosts", `{"hosts":[`, "{},", "{}]}", 2.9, nil},
	{"metadata: zeros", `{"hosts":[`, "0,", "0]}", 48, nil},
	{"domain: empty sets", "<metadatas><metadata><uri>/</uri><name>n</name><values>", "<set/>", "</values></metadata></metadatas>", 11, nil},
	{"domain: zeros", `{"metadatas":[`, "0,", "0]}", 38, nil},
	{"configuration: brackets", "geo: ", "[", "", 0.1, asConfig},
	{"configuration: dashes", "", "- ", "x", 0.1, asConfig},
	{"configuration: keys", "", "k%d: 1\n", "", 7, asConfig},
	{"configuration: fewer keys", "", "k%d: 1\n", "", 0.09, asConfig},
	{"configuration: empty sources", "sources: [", "{},", "{}]", 0.14, asConfig},
	{"configuration: numbers", "geo: [", "1,", "1]", 0.75, asConfig},
	{"import: a row of commas", "192.0.2.0/24", ",", "\n", 20, importing},
	{"import: bad rows", "prefix\n192.0.2.0/24\n", "1.2.3.4.5\n", "", 20, importing},
	{"import: empty cells", "prefix,site\n192.0.2.0/24,a\n", ",x\n", "", 250, importing},
	{"import: fewer empty cells", "prefix,site\n192.0.2.0/24,a\n", ",x\n", "", 20, importing},
	{"import: an open quote", "prefix,site\n192.0.2.0/24,a\n10.0.0.0/8,\"", "some text that goes on and on and on\n", "", 250, importing},
	{"import: JSON of zeros", "[", "0,", "0]", 48, importing},
	{"batch: one line", "", "1", "\n", 250, []string{"lookup", "small.json", "--batch"}},
}

var importing = []string{"import", "--offer", "delivery_protocol=HTTP"}

func (in badInput) write(path string) error {
	text := make([]byte, 0, int(in.mebibytes*(1<<20))+1<<10)
	before, after, numbered := strings.Cut(in.part, "%d")
	text = append(text, in.head...)
	for i := int64(1); float64(len(text)) < in.mebibytes*(1<<20); i++ {
		if text = append(text, before...); numbered {
			text = append(strconv.AppendInt(text, i, 10), after...)
		}
	}
	return os.WriteFile(path, append(text, in.tail...), 0o644)
}

// bad runs each input once, under a cap on memory so that a failure harms nothing else.
func (b *bench) bad() error {
	if err := writeMap(b.path("small.json"), scattered(1)); err != nil {
		return err
	}
	for _, in := range badInputs {
		if err := in.write(b.path("bad")); err != nil {
			return err
		}
		args := in.args
		if args == nil {
			args = []string{"validate"}
		}
		run, err := b.runCapped(append(slices.Clip(args), "bad"))
		if err != nil {
			return err
		}
		refused := (run.status == 1 || run.status == 2) && !strings.Contains(run.errors, "goroutine ")
		fmt.Printf("| %s, %g MiB | %.1f s, %.0f MB | | | refused within 5 s and 1 GB | %s |\n",
			in.name, in.mebibytes, run.seconds, run.megabytes, verdict(refused && run.seconds < 5 && run.megabytes < 1000))
	}
	return nil
}

// A cappedRun is what one command took.
type cappedRun struct {
	seconds, megabytes float64
	status             int
	errors             string
}

func (b *bench) runCapped(args []string) (cappedRun, error) {
	var stderr strings.Builder
	cmd := exec.Command("time", slices.Concat([]string{"-f", "%M", "timeout", "20", "prlimit", "--data=2500000000", b.fci}, args)...)
	cmd.Dir, cmd.Stderr = b.dir, &stderr
	began := time.Now()
	if err := cmd.Run(); cmd.ProcessState == nil {
		return cappedRun{}, err
	}
	seconds, words := time.Since(began).Seconds(), strings.Fields(stderr.String())
	kibibytes, err := strconv.ParseFloat(words[len(words)-1], 64)
	return cappedRun{seconds, kibibytes * 1024 / 1e6, cmd.ProcessState.ExitCode(), stderr.String()}, err
}
