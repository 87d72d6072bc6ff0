package main

import (
	"errors"
	"fmt"
	"go/constant"
	"go/format"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
)

// newImporter returns an importer of the packages that the module in dir can import.
// It looks the likely ones up together, which is much quicker than one by one.
func newImporter(dir string, likely []string) types.Importer {
	compiled := map[string]string{}
	list := func(args ...string) error {
		module := &shell{dir: dir}
		args = append([]string{"list", "-export", "-f", "{{.ImportPath}}={{.Export}}"}, args...)
		for line := range strings.SplitSeq(module.run("go", args...), "\n") {
			path, file, _ := strings.Cut(line, "=")
			compiled[path] = file
		}
		return module.err
	}
	_ = list(append([]string{"-e"}, likely...)...) // what fails is tried again if it is needed

	return importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		if compiled[path] == "" {
			if err := list(path); err != nil {
				return nil, err
			}
		}
		return os.Open(compiled[path])
	})
}

// A declarer writes the exported declarations of a package.
type declarer struct {
	pkg     *types.Package
	imports map[string]bool
	text    strings.Builder
}

// declarations returns the source of a package with the API of pkg, but for the
// bodies of its functions.
func declarations(pkg *types.Package) ([]byte, error) {
	d := &declarer{pkg: pkg, imports: map[string]bool{}}
	for _, name := range pkg.Scope().Names() {
		if token.IsExported(name) {
			d.object(pkg.Scope().Lookup(name))
		}
	}
	var imports string
	for _, path := range slices.Sorted(maps.Keys(d.imports)) {
		if isInternal(path) {
			return nil, errors.New("its API shows a type of " + path + ", whose changes apidiff would not see")
		}
		imports += fmt.Sprintf("import %q\n", path)
	}
	return format.Source(fmt.Appendf(nil, "package %s\n\n%s\n%s", pkg.Name(), imports, &d.text))
}

func (d *declarer) qualify(pkg *types.Package) string {
	if pkg == d.pkg {
		return ""
	}
	d.imports[pkg.Path()] = true
	return pkg.Name()
}

func (d *declarer) spell(t types.Type) string { return types.TypeString(t, d.qualify) }

func (d *declarer) printf(format string, args ...any) { fmt.Fprintf(&d.text, format, args...) }

func (d *declarer) object(obj types.Object) {
	if c, ok := obj.(*types.Const); ok {
		d.constant(c)
	} else if named, ok := obj.Type().(*types.Named); ok && named.Obj() == obj {
		d.named(named)
	} else {
		d.printf("%s\n", types.ObjectString(obj, d.qualify))
	}
}

func (d *declarer) constant(c *types.Const) {
	typ, value := d.spell(c.Type()), c.Val().ExactString()
	if strings.HasPrefix(typ, "untyped ") {
		typ = ""
	}
	if c.Val().Kind() == constant.Float {
		value = "1.0 * " + value // it is spelled as a fraction of integers
	}
	d.printf("const %s %s = %s\n", c.Name(), typ, value)
}

func (d *declarer) named(t *types.Named) {
	d.printf("\ntype %s ", d.spell(t))
	if s, ok := t.Underlying().(*types.Struct); ok {
		d.structure(s)
	} else {
		d.printf("%s\n", d.spell(t.Underlying()))
	}

	// Method sets also hold what is promoted from unexported fields.
	onValue := types.NewMethodSet(t)
	for m := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if name := m.Obj().Name(); m.Obj().Exported() {
			receiver := t.Obj().Name()
			if onValue.Lookup(d.pkg, name) == nil {
				receiver = "*" + receiver
			}
			d.printf("func (%s) %s%s\n", receiver, name, strings.TrimPrefix(d.spell(m.Type()), "func"))
		}
	}
	d.printf("\n")
}

// structure writes the exported fields. A blank one stands for the others, and
// keeps whether the struct can be compared.
func (d *declarer) structure(s *types.Struct) {
	d.printf("struct {\n")
	hidden := false
	for f := range s.Fields() {
		switch {
		case !f.Exported():
			hidden = true
		case f.Embedded():
			d.printf("%s\n", d.spell(f.Type()))
		default:
			d.printf("%s %s\n", f.Name(), d.spell(f.Type()))
		}
	}
	if hidden && types.Comparable(s) {
		d.printf("_ struct{}\n")
	} else if hidden {
		d.printf("_ func()\n")
	}
	d.printf("}\n")
}
