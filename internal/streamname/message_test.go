package streamname

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestCallHasTheDocumentedBytes(t *testing.T) {
	want, _ := hex.DecodeString("00646363702d72656c617900" + "02" + "04" + "6e657773")
	want = append(want, make([]byte, 200-len(want))...)
	if got := (Message{Publish, "news"}).Encode(); !bytes.Equal(got, want) {
		t.Errorf("got %x", got)
	}
	if Service.String() != "SC:RLAY" {
		t.Errorf("the service code is %v", Service)
	}
}

func TestOnlyPrintableNamesOfBoundedLengthPass(t *testing.T) {
	for name, want := range map[string]string{
		"news": "", "live/cam 1": "", "Köln": "", "東京": "", `"a"=b`: "", strings.Repeat("n", 128): "",
		"": "empty", strings.Repeat("é", 65): "130 bytes", "a\xff": "UTF-8", "a\nb": "U+000A", "a\u202eb": "U+202E",
		"a\u00a0b": "U+00A0", "news ": "space", "/news": "slash",
	} {
		if err := Check(name); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", name, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Message{View, "news"}.Encode())
	f.Add(Message{Limit, strings.Repeat("é\n", 100)}.Encode())
	f.Add([]byte(magic + strings.Repeat("\xff", messageLen-len(magic))))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		m, ok := Parse(datagram)
		if !ok {
			return
		}
		if again, _ := Parse(m.Encode()); again != m {
			t.Errorf("%+v comes back as %+v", m, again)
		}
		shown := (*Refusal)(&m).Error()
		if Check(m.Text) == nil {
			shown += m.Text
		}
		if !utf8.ValidString(shown) || strings.ContainsFunc(shown, unicode.IsControl) {
			t.Errorf("%q would be shown", shown)
		}
	})
}
