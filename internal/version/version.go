// Package version says which fci this is.
package version

import "runtime/debug"

// release is set by the linker for a packaged build.
var release string

// String returns the release, or else the module's version.
func String() string {
	if info, ok := debug.ReadBuildInfo(); release == "" && ok {
		return info.Main.Version
	}
	return release
}
