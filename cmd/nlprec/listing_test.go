package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	. "github.com/nlprec/nlprec/internal/top/testbed"
)

var update = flag.Bool("update", false, "rewrite commands.txt")

// reports has what each command prints under --json.
var reports = map[string]reflect.Type{
	"cp": reflect.TypeFor[job.Report](), "tucker": reflect.TypeFor[job.Report](), "parafac2": reflect.TypeFor[job.Report](),
	"rank": reflect.TypeFor[job.SurveyReport](), "info": reflect.TypeFor[infoReport](),
}

// commands.txt lists every command's flags and JSON keys. A release may add lines,
// and never change or remove one.
func TestListing(t *testing.T) {
	var got []string
	for _, name := range slices.Sorted(maps.Keys(commands)) {
		var help helpRequest
		if err := commands[name](t.Context(), newConsole(io.Discard, io.Discard), []string{"--help"}); !errors.As(err, &help) {
			t.Fatalf("%s --help: %v", name, err)
		}
		help.flags.VisitAll(func(f *pflag.Flag) {
			got = append(got, fmt.Sprintf("%s: --%s %s, default %q", name, f.Name, f.Value.Type(), f.DefValue))
		})
		if help.flags.Lookup("json") != nil {
			got = append(got, jsonKeys(name+": key ", reports[name])...)
		}
	}
	if *update {
		put(t, "commands.txt", strings.Join(got, "\n")+"\n")
	}
	want := strings.FieldsFunc(string(Must(os.ReadFile("commands.txt"))), func(r rune) bool { return r == '\n' || r == '\r' })
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the commands have changed (-listed +found); for additions, run go test ./cmd/nlprec -run Listing -update:\n%s", diff)
	}
}

// jsonKeys returns a line for each key of an object, and of the objects in it.
func jsonKeys(prefix string, object reflect.Type) (lines []string) {
	for _, field := range reflect.VisibleFields(object) {
		key, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		if key == "-" {
			continue
		}
		value, list := field.Type, ""
		if value.Kind() == reflect.Slice {
			value, list = value.Elem(), "[]"
		} else if value.Kind() == reflect.Pointer {
			value = value.Elem()
		}
		lines = append(lines, strings.TrimSuffix(fmt.Sprintf("%s%s %s%v, %s", prefix, key, list, value.Kind(), option), ", "))
		if value.Kind() == reflect.Struct {
			lines = append(lines, jsonKeys(prefix+key+".", value)...)
		}
	}
	return lines
}
