package vec

const hasKernels = true
