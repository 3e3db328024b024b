package suggest

import "testing"

func TestHint(t *testing.T) {
	for name, want := range map[string]string{
		"JMP": `; did you mean "JPM"?`, "axp": `; did you mean "AXP"?`, "JPMorgan Chase": `; the nearest is "JPM"`,
	} {
		if got := Hint(name, []string{"AXP", "JPM"}); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
	if got := Hint("JPM", nil); got != "" {
		t.Errorf("without candidates: %s", got)
	}
}
