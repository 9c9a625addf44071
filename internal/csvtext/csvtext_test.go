package csvtext

import "testing"

func TestEscape(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "auto": "auto", "-1.5": "-1.5", "=1+1": "'=1+1", "-inf": "'-inf", "@x": "'@x", "'q": "''q",
	} {
		if got := Escape(text); got != want || Unescape(got) != text {
			t.Errorf("Escape(%q) = %q, want %q; back: %q", text, got, want, Unescape(got))
		}
	}
}
