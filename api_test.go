package nlprec_test

import (
	"flag"
	"fmt"
	"go/ast"
	"go/doc"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

var update = flag.Bool("update", false, "rewrite api.txt")

// api.txt lists all that is exported, with each constant's value. A release may add
// lines, and never change or remove one.
func TestAPI(t *testing.T) {
	var got []string
	for _, path := range goList("./...") {
		dir, ours := strings.CutPrefix(path, module)
		if !ours || strings.Contains(dir, "internal") || within(dir, "cmd") || dir == "bench" || dir == "mpi/strips" {
			continue
		}
		l := listing{t: t, dir: dir}
		l.addPackage()
		got = append(got, l.lines...)
	}
	if *update {
		if err := os.WriteFile("api.txt", []byte(strings.Join(got, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	want := strings.FieldsFunc(string(Must(os.ReadFile("api.txt"))), func(r rune) bool { return r == '\n' || r == '\r' })
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the API has changed (-listed +found); for additions, run go test . -update:\n%s", diff)
	}
}

// A listing is one package's exported names, which it also checks for comments.
type listing struct {
	t     *testing.T
	dir   string
	scope *types.Scope // for the constants' values
	lines []string
}

func (l *listing) add(comment, line string) {
	if comment == "" {
		l.t.Errorf("%s: %s has no comment", l.dir, line)
	}
	l.lines = append(l.lines, l.dir+": "+line)
}

func (l *listing) addPackage() {
	set := token.NewFileSet()
	var files []*ast.File
	for _, name := range Must(filepath.Glob(l.dir + "/*.go")) {
		files = append(files, Must(parser.ParseFile(set, name, nil, parser.ParseComments)))
	}
	// With no importer, much is in error; but no constant here depends on an import.
	checked, _ := (&types.Config{IgnoreFuncBodies: true, Error: func(error) {}}).Check(l.dir, set, slices.DeleteFunc(slices.Clone(files), func(f *ast.File) bool {
		return strings.HasSuffix(set.Position(f.Pos()).Filename, "_test.go")
	}), nil)
	l.scope = checked.Scope()
	p := Must(doc.NewFromFiles(set, files, l.dir))
	if p.Doc == "" || len(doc.Examples(files...)) == 0 {
		l.t.Errorf("%s needs a package comment and an Example", l.dir)
	}
	l.addValues(slices.Concat(p.Consts, p.Vars))
	l.addFuncs(p.Funcs)
	for _, t := range p.Types {
		l.addType(t)
		l.addValues(slices.Concat(t.Consts, t.Vars))
		l.addFuncs(slices.Concat(t.Funcs, t.Methods))
	}
}

func (l *listing) addValues(values []*doc.Value) {
	for _, v := range values {
		for i, name := range v.Names {
			constant, ok := l.scope.Lookup(name).(*types.Const)
			if !ok {
				l.add(v.Doc, "var "+name)
				continue
			}
			value := constant.Val().ExactString()
			if value == "unknown" {
				l.t.Errorf("%s: the value of %s cannot be told", l.dir, name)
			}
			l.add(v.Doc, fmt.Sprint("const ", name, ", iota ", i))
			l.add(v.Doc, fmt.Sprint("const ", name, " = ", value))
		}
	}
}

func (l *listing) addFuncs(funcs []*doc.Func) {
	for _, f := range funcs {
		name := f.Name
		if f.Recv != "" {
			name = "(" + f.Recv + ") " + name
		}
		l.add(f.Doc, "func "+name+strings.TrimPrefix(types.ExprString(f.Decl.Type), "func"))
	}
}

func (l *listing) addType(t *doc.Type) {
	var members []*ast.Field
	switch definition := t.Decl.Specs[0].(*ast.TypeSpec).Type.(type) {
	case *ast.StructType:
		l.add(t.Doc, "type "+t.Name+" struct")
		members = definition.Fields.List
	case *ast.InterfaceType:
		l.add(t.Doc, "type "+t.Name+" interface")
		members = definition.Methods.List
	default:
		l.add(t.Doc, "type "+t.Name+" "+types.ExprString(definition))
	}
	for _, member := range members {
		kind := types.ExprString(member.Type)
		if len(member.Names) == 0 {
			l.add(t.Doc, t.Name+" embeds "+kind)
		}
		for _, name := range member.Names {
			l.add(member.Doc.Text()+member.Comment.Text(), t.Name+"."+name.Name+" "+kind)
		}
	}
}
