package doctable

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
)

// Machine returns a note for figures that depend on the hardware, such as
// "Measured on 2 cores (AMD EPYC), with Linux 6.18 and Go 1.26.8."
func Machine() string {
	processor, system := runtime.GOARCH, runtime.GOOS
	if model := findInFile("/proc/cpuinfo", `model name\s*: (.+)`); model != "" {
		processor = model
	}
	if release := findInFile("/proc/sys/kernel/osrelease", `^(\d+\.\d+)`); release != "" {
		system = "Linux " + release
	}
	cores := fmt.Sprint(runtime.NumCPU(), " cores")
	if runtime.NumCPU() == 1 {
		cores = "1 core"
	}
	return fmt.Sprintf("Measured on %s (%s), with %s and Go %s.", cores, processor, system, strings.TrimPrefix(runtime.Version(), "go"))
}

// findInFile returns what the pattern's group first matches, or nothing.
func findInFile(path, pattern string) string {
	text, _ := os.ReadFile(path) // other systems have no such file
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return strings.TrimSpace(string(match[1]))
	}
	return ""
}
