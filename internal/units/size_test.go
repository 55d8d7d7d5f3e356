package units

import (
	"fmt"
	"testing"
)

func TestSizesAreInPowersOf1024(t *testing.T) {
	for text, want := range map[string]uint64{
		"512M": 512 << 20, "512MiB": 512 << 20, "512Mi": 512 << 20, " 1.5 gb": 3 << 29, "4096": 4096, "7B": 7, "2k": 2048,
		"": 0, "-1G": 0, "1e9": 0, "1,5G": 0, "50%": 0, "9999999999T": 0,
	} {
		if got, err := ParseSize(text); got != want || (err == nil) != (want > 0) {
			t.Errorf("%q: got %d and %v, want %d", text, got, err, want)
		}
	}
}

func FuzzParseSize(f *testing.F) {
	f.Add("1.5 GiB")
	f.Fuzz(func(t *testing.T, text string) {
		n, _ := ParseSize(text)
		if again, err := ParseSize(fmt.Sprint(n)); err != nil || again != n {
			t.Errorf("%q is %d, which comes back as %d and %v", text, n, again, err)
		}
	})
}
