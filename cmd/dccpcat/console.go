package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/dccpgo/dccp-go/internal/cmdline"
)

// console is standard error. It keeps messages and the live line out of each other's way.
type console struct {
	verbose bool

	mu   sync.Mutex
	w    io.Writer
	live int             // the width of the live line, if one is showing
	said map[string]bool // the topics of once
}

func newConsole(w io.Writer) *console { return &console{w: w, said: map[string]bool{}} }

// Write prints whole lines in place of the live line.
func (c *console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.live > 0 {
		fmt.Fprintf(c.w, "\r%*s\r", c.live, "")
		c.live = 0
	}
	return c.w.Write(p)
}

// show replaces the live line. It uses no escape codes, so that any terminal will do.
func (c *console) show(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintf(c.w, "\r%-*s", min(c.live, terminalWidth(c.w)-1), line)
	c.live = utf8.RuneCountInString(line)
}

// print writes a message as one line.
func (c *console) print(message string) { fmt.Fprintln(c, "dccpcat:", cmdline.OneLine(message)) }

// once prints a message unless there has been one on its topic.
func (c *console) once(topic, message string) {
	c.mu.Lock()
	said := c.said[topic]
	c.said[topic] = true
	c.mu.Unlock()
	if !said {
		c.print(message)
	}
}

// detail prints a message if -v was given.
func (c *console) detail(message string) {
	if c.verbose {
		c.print(message)
	}
}

// terminalWidth returns the columns of w, or zero if it is no terminal.
func terminalWidth(w io.Writer) int {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
		return width
	}
	return 80
}
