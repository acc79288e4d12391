package source

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path"
	"slices"
	"strings"
)

// No test can show that a deadline of an hour does not matter, or a chance of one
// in a billion. So the source of the functions that the lock has been seen in is
// read too, where it can be found.

// Reading is what the lock's source shows of its use of chance: the clock, and
// random numbers.
type Reading struct {
	// Decision is a line at which chance decides where the lock goes, if there is one.
	Decision string

	// MayTime is false if no file of the lock's imports package time.
	MayTime bool
}

// Read reads the source of all the sites.
func (s *Sites) Read() (r Reading) {
	reached := map[string][]int{}
	for _, site := range s.all {
		for _, frame := range site.frames {
			reached[frame.File] = append(reached[frame.File], frame.Line)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(reached)) {
		f := &file{set: token.NewFileSet(), reached: reached[name], imports: map[string]string{}}
		var err error
		if f.tree, err = parser.ParseFile(f.set, name, nil, parser.SkipObjectResolution); err != nil {
			r.MayTime = true
			continue
		}
		for _, spec := range f.tree.Imports {
			imported := strings.TrimSuffix(strings.Trim(spec.Path.Value, "\"`"), "/v2")
			if r.MayTime = r.MayTime || imported == "time"; spec.Name != nil {
				f.imports[spec.Name.Name] = imported
			} else {
				f.imports[path.Base(imported)] = imported
			}
		}
		for _, line := range slices.Compact(slices.Sorted(slices.Values(f.reached))) {
			if at := f.decision(f.bodyAround(line), 0); at.IsValid() {
				return Reading{lineName(name, f.line(at)), true}
			}
		}
	}
	return r
}

type file struct {
	set     *token.FileSet
	tree    *ast.File
	imports map[string]string // paths, by the names that the file gives them
	reached []int             // lines at which the lock has been
}

func (f *file) line(at token.Pos) int { return f.set.PositionFor(at, false).Line }

func (f *file) wasIn(n ast.Node) bool {
	return slices.ContainsFunc(f.reached, func(line int) bool { return f.line(n.Pos()) <= line && line <= f.line(n.End()) })
}

// bodyAround returns the body of the innermost function around a line.
func (f *file) bodyAround(line int) *ast.BlockStmt {
	innermost := new(ast.BlockStmt)
	for n := range ast.Preorder(f.tree) {
		var body *ast.BlockStmt
		switch n := n.(type) {
		case *ast.FuncDecl:
			body = n.Body
		case *ast.FuncLit:
			body = n.Body
		}
		if body != nil && f.line(body.Pos()) <= line && line <= f.line(body.End()) {
			innermost = body
		}
	}
	return innermost
}

// decision finds a condition that depends on chance, and that could end a wait or
// skip one. It passes over branches that the lock has not been seen in, which may
// never run, and over a use of chance that only backs off.
func (f *file) decision(body *ast.BlockStmt, depth int) (at token.Pos) {
	u := use{file: f, depth: depth, tainted: map[string]bool{}}
	ast.Inspect(body, func(n ast.Node) bool {
		var conditions []ast.Expr
		descend := true
		switch n := n.(type) {
		case *ast.AssignStmt:
			u.assign(n)
		case *ast.ForStmt:
			if init, ok := n.Init.(*ast.AssignStmt); ok {
				u.assign(init)
			}
			if f.wasIn(n) {
				conditions = []ast.Expr{n.Cond}
			}
		case *ast.IfStmt:
			if init, ok := n.Init.(*ast.AssignStmt); ok {
				u.assign(init)
			}
			if descend = f.wasIn(n.Body); descend || jumps(n.Body) {
				conditions = []ast.Expr{n.Cond}
			}
		case *ast.CommClause:
			if receive, ok := n.Comm.(*ast.ExprStmt); ok && jumps(n) {
				conditions = []ast.Expr{receive.X}
			}
		case *ast.ReturnStmt:
			conditions = n.Results
		case *ast.CaseClause:
			descend = f.wasIn(n)
		case *ast.FuncLit:
			descend = f.wasIn(n) && depth == 0
		}
		if i := slices.IndexFunc(conditions, u.isChance); i >= 0 && !at.IsValid() {
			at = conditions[i].Pos()
		}
		return descend
	})
	return at
}

func jumps(block ast.Node) bool {
	for n := range ast.Preorder(block) {
		switch n.(type) {
		case *ast.ReturnStmt, *ast.BranchStmt:
			return true
		}
	}
	return false
}

// use follows chance through the variables of one function, by their names.
type use struct {
	*file
	depth   int // of calls from a function that the lock has been seen in
	tainted map[string]bool
}

const maxCallDepth = 3

var clocks = []string{"Now", "Since", "Until", "After", "Tick", "NewTimer", "NewTicker", "WithTimeout", "WithDeadline"}

func (u use) assign(s *ast.AssignStmt) {
	if name, ok := s.Lhs[0].(*ast.Ident); ok && slices.ContainsFunc(s.Rhs, u.isChance) {
		u.tainted[name.Name] = true
	}
}

func (u use) isChance(e ast.Expr) (found bool) {
	if e == nil {
		return false
	}
	ast.Inspect(e, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncLit:
			return false
		case *ast.BinaryExpr:
			if n.Op == token.LAND && !calls(n.X) && !u.isChance(n.X) {
				return false // a setting may turn the rest off
			}
		case *ast.Ident:
			found = found || u.tainted[n.Name]
		case *ast.CallExpr:
			found = found || u.givesChance(n.Fun)
		}
		return !found
	})
	return found
}

func calls(e ast.Expr) bool {
	for n := range ast.Preorder(e) {
		if _, ok := n.(*ast.CallExpr); ok {
			return true
		}
	}
	return false
}

func (u use) givesChance(callee ast.Expr) bool {
	switch callee := callee.(type) {
	case *ast.SelectorExpr:
		if qualifier, ok := callee.X.(*ast.Ident); ok {
			switch u.imports[qualifier.Name] {
			case "time", "context":
				return slices.Contains(clocks, callee.Sel.Name)
			case "math/rand", "crypto/rand":
				return !strings.HasPrefix(callee.Sel.Name, "New") // a seeded generator is no chance
			}
		}
	case *ast.Ident:
		for _, declaration := range u.tree.Decls {
			if f, ok := declaration.(*ast.FuncDecl); ok && f.Recv == nil && f.Body != nil && f.Name.Name == callee.Name {
				return u.depth < maxCallDepth && u.decision(f.Body, u.depth+1).IsValid()
			}
		}
	}
	return false
}
