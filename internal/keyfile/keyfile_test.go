package keyfile

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/dccpgo/dccp-go/dccp"
)

// The fixture has the key of the vectors in docs/wire.md.
const (
	fixture     = "testdata/version1.key"
	fingerprint = "key 3e96f9dd"
	text        = "dccpkey1_aaaqeayeaudaocajbifqydiob4ibceqtcqkrmfyydenbwha5dyp2556j"
)

func file(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func inUTF16(order binary.AppendByteOrder, s string) string {
	var b []byte
	for _, code := range utf16.Encode([]rune(s)) {
		b = order.AppendUint16(b, code)
	}
	return string(b)
}

func TestKeyFileReadsTheSameHoweverItWasSaved(t *testing.T) {
	paths := []string{fixture}
	for _, content := range []string{
		text, "\ufeff" + text + "\r\n", "\r\n\t " + text + " \u00a0\r\n\r\n", text + "\r", text + "\r\n\x1a",
		inUTF16(binary.LittleEndian, "\ufeff"+text+"\r\n"), inUTF16(binary.BigEndian, "\ufeff"+text), inUTF16(binary.LittleEndian, text),
		strings.ToUpper(text), text[:30] + " " + text[30:], `"` + text + `" `, "“" + text + "”", text + " # camera 1\n" + text,
	} {
		paths = append(paths, file(t, content))
	}
	for i, path := range paths {
		if keys, err := Load([]string{path}); err != nil || len(keys) != 1 || keys[0].String() != fingerprint {
			t.Errorf("form %d: got %v and %v", i, keys, err)
		}
	}
}

func TestBadKeyFileIsNamedAndNotQuoted(t *testing.T) {
	for path, want := range map[string]string{
		file(t, text[:60]):                             "line 1: the key is damaged: it has 60 characters, and should have 65",
		file(t, "\n"+text[:40]+"\n"+text[40:]):         "line 2: the key is damaged",
		file(t, text+"\n"+text[:64]+"k"):               "line 2: the key is damaged: a character is wrong",
		file(t, text+text):                             "damaged",
		file(t, "dccpkey2"+text[8:]):                   "later version",
		file(t, "my aaaqeaye passphrase"):              "a passphrase will not do",
		file(t, inUTF16(binary.BigEndian, text)[:101]): "damaged",
		file(t, ""):                          "holds no key",
		file(t, "# "+text):                   "holds no key",
		file(t, strings.Repeat(" ", 2<<20)):  "too long",
		filepath.Join(t.TempDir(), "absent"): "--keygen",
	} {
		keys, err := Load([]string{fixture, path})
		if keys != nil || err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), "aaaqeaye") {
			t.Errorf("got %v and %q, want %q", keys, err, want)
		}
	}
}

func TestEnvironmentServesOnlyWithoutFiles(t *testing.T) {
	a, b := dccp.NewKey(), dccp.NewKey()
	t.Setenv(Variable, a.Text()+"\r\n"+b.Text())
	if keys, err := Load(nil); err != nil || !slices.Equal(keys, []dccp.Key{a, b}) {
		t.Errorf("got %v and %v", keys, err)
	}
	if keys, err := Load([]string{file(t, b.Text())}); err != nil || !slices.Equal(keys, []dccp.Key{b}) {
		t.Errorf("got %v and %v", keys, err)
	}
	t.Setenv(Variable, "")
	if _, err := Load(nil); err == nil {
		t.Error("an empty variable turned encryption off")
	}
}

func FuzzKeyFile(f *testing.F) {
	f.Add("# one\n '" + text + "' \n")
	f.Add(text[:64])
	f.Fuzz(func(t *testing.T, content string) {
		keys, err := add(nil, content)
		if (err == nil) == (len(keys) == 0) || slices.Contains(keys, dccp.Key{}) || err != nil && HoldsKey(err.Error()) {
			t.Errorf("got %v and %v", keys, err)
		}
	})
}
