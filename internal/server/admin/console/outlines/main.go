// Command outlines makes static/world.json: an SVG path for each country, from Natural
// Earth's 1:110m map as the npm package world-atlas has it.
//
//	go run ./internal/server/admin/console/outlines < countries-110m.json > internal/server/admin/console/static/world.json
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/language"
)

// A topology is the part of TopoJSON that is needed. Borders are arcs that countries share.
type topology struct {
	Transform struct{ Scale, Translate [2]float64 }
	Arcs      [][][2]float64
	Objects   struct {
		Countries struct {
			Geometries []struct {
				ID, Type   string
				Arcs       json.RawMessage
				Properties struct{ Name string }
			}
		}
	}
}

func main() {
	var t topology
	if err := json.NewDecoder(os.Stdin).Decode(&t); err != nil {
		log.Fatal(err)
	}
	paths := map[string]string{}
	for _, g := range t.Objects.Countries.Geometries {
		if g.Type == "Polygon" {
			g.Arcs = slices.Concat([]byte("["), g.Arcs, []byte("]"))
		}
		var polygons [][][]int
		if err := json.Unmarshal(g.Arcs, &polygons); err != nil {
			log.Fatal(err)
		}
		code := map[string]string{"Kosovo": "xk"}[g.Properties.Name] // Land with no code is drawn under "".
		if n, err := strconv.Atoi(g.ID); err == nil {
			region, _ := language.EncodeM49(n)
			code = strings.ToLower(region.String())
		}
		for _, ring := range slices.Concat(polygons...) {
			paths[code] += t.path(ring)
		}
	}
	delete(paths, "aq")
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "\t")
	if err := out.Encode(paths); err != nil {
		log.Fatal(err)
	}
}

// path draws a ring in fifths of a degree, with 169°W as the left edge, where it cuts no land.
func (t topology) path(ring []int) string {
	var points [][2]float64
	for _, index := range ring {
		var arc [][2]float64
		var at [2]float64
		for _, step := range t.Arcs[max(index, ^index)] {
			at = [2]float64{at[0] + step[0], at[1] + step[1]}
			arc = append(arc, [2]float64{at[0]*t.Transform.Scale[0] + t.Transform.Translate[0], at[1]*t.Transform.Scale[1] + t.Transform.Translate[1]})
		}
		if index < 0 {
			slices.Reverse(arc)
		}
		points = append(points, arc[1:]...)
	}
	var b strings.Builder
	x, y := 0, 0
	for i, p := range points {
		nextX, nextY := int(math.Round(5*math.Mod(p[0]+169+360, 360))), int(math.Round(6*(84-p[1])))
		if i == 0 {
			fmt.Fprintf(&b, "M%d %dl", nextX, nextY)
		} else {
			if nextX-x > 900 {
				nextX -= 1800
			} else if x-nextX > 900 {
				nextX += 1800
			}
			fmt.Fprintf(&b, "%d %d ", nextX-x, nextY-y)
		}
		x, y = nextX, nextY
	}
	return strings.ReplaceAll(strings.TrimSpace(b.String()), " -", "-") + "z"
}
