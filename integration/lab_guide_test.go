//go:build linux

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var codeBlock = regexp.MustCompile("(?s)```(sh|go)\n(.*?)```")

// It does what the guide's last section says, word for word, in a module of its own.
func TestTheGuideLeadsFromNothingToAPlotOfOnesOwnCCID(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a program, which -short leaves out")
	}
	root, err := filepath.Abs("..")
	must(t, err)
	guide, err := os.ReadFile(filepath.Join(root, "docs", "writing-a-ccid.md"))
	must(t, err)
	_, section, _ := strings.Cut(string(guide), "\n## Comparing it\n")

	dir := t.TempDir()
	for _, block := range codeBlock.FindAllStringSubmatch(section, -1) {
		if block[1] == "go" {
			must(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(block[2]), 0o600))
			continue
		}
		shell := exec.CommandContext(t.Context(), "sh", "-ec", block[2])
		shell.Dir, shell.Env = dir, append(os.Environ(), "DCCP_GO="+root)
		out, err := shell.CombinedOutput()
		if err != nil {
			t.Fatalf("%s%v\n%s", block[2], err, out)
		}
		t.Logf("%s", out)
	}
	for _, report := range []string{"beside.html", "alone.html"} {
		page, err := os.ReadFile(filepath.Join(dir, report))
		must(t, err)
		_, scatter, _ := strings.Cut(string(page), `aria-label="Rate against delay`)
		if !strings.Contains(scatter, ">low-delay</text>") || !strings.Contains(scatter, ">cubic</text>") {
			t.Errorf("%s has no plot of both flows", report)
		}
	}
}
