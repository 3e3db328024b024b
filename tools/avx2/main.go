// Command avx2 writes the models' AVX2 kernels. Run "go generate ./avx2" in the tools folder after changing it.
//
// Each kernel works on four numbers at once, and has a twin in plain Go that other processors run. The two take the
// same rounded steps in the same order, so their results agree bit for bit. For that reason no kernel fuses a
// multiplication with an addition.
package main

import (
	"flag"
	"log"

	"github.com/mmcloughlin/avo/build"
)

//go:generate go run . -pkg vec -out ../../internal/models/vec/avx2_amd64.s -stubs ../../internal/models/vec/avx2_amd64.go
//go:generate go run . -pkg distress -out ../../internal/models/distress/avx2_amd64.s -stubs ../../internal/models/distress/avx2_amd64.go
//go:generate go run . -pkg factor -out ../../internal/models/factor/avx2_amd64.s -stubs ../../internal/models/factor/avx2_amd64.go
//go:generate go run . -pkg garch -out ../../internal/models/garch/avx2_amd64.s -stubs ../../internal/models/garch/avx2_amd64.go

func main() {
	flag.Parse()
	switch name := flag.Lookup("pkg").Value.String(); name {
	case "vec":
		elementaryKernels()
	case "distress":
		pathsKernel()
	case "factor":
		productsKernel()
		pullsKernel()
	case "garch":
		studentKernel()
	default:
		log.Fatalf("the package %q has no kernels: choose vec, distress, factor or garch", name)
	}
	build.Generate()
}
