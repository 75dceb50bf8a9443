package main

import "testing"

func TestEveryCommandHasAGroup(t *testing.T) {
	for _, cmd := range rootCommand().Commands() {
		if cmd.GroupID == "" {
			t.Errorf("add %s to one of commandGroups", cmd.Name())
		}
	}
}
