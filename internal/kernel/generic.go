package kernel

// The loops here are blocked so that each load serves several products, and
// written as s += a*b, which the compiler fuses where the processor can.

func mulGeneric(c *Mat, a strided, b *Mat, add bool) {
	if !add {
		c.Zero()
	}
	const panel = 512 // columns of c that stay in cache while k runs
	for j := 0; j < c.Cols; j += panel {
		c, b := c.ColRange(j, min(j+panel, c.Cols)), b.ColRange(j, min(j+panel, c.Cols))
		k := 0
		for ; k+4 <= b.Rows; k += 4 {
			b0, b1, b2, b3 := b.Row(k), b.Row(k+1), b.Row(k+2), b.Row(k+3)
			i := 0
			for ; i+2 <= c.Rows; i += 2 {
				addFourToTwo(c.Row(i), c.Row(i+1), a.four(i, k), a.four(i+1, k), b0, b1, b2, b3)
			}
			if i < c.Rows {
				addFour(c.Row(i), a.four(i, k), b0, b1, b2, b3)
			}
		}
		for ; k < b.Rows; k++ {
			for i := range c.Rows {
				weight, to := a.data[i*a.row+k*a.col], c.Row(i)
				for j, v := range b.Row(k)[:len(to)] {
					to[j] += weight * v
				}
			}
		}
	}
}

type quad struct{ w0, w1, w2, w3 float64 }

func (a strided) four(i, k int) quad {
	from := a.data[i*a.row+k*a.col:]
	return quad{from[0], from[a.col], from[2*a.col], from[3*a.col]}
}

func addFourToTwo(c, d []float64, p, q quad, b0, b1, b2, b3 []float64) {
	d, b0, b1, b2, b3 = d[:len(c)], b0[:len(c)], b1[:len(c)], b2[:len(c)], b3[:len(c)]
	for j := range c {
		v0, v1, v2, v3 := b0[j], b1[j], b2[j], b3[j]
		c[j] = c[j] + p.w0*v0 + p.w1*v1 + p.w2*v2 + p.w3*v3
		d[j] = d[j] + q.w0*v0 + q.w1*v1 + q.w2*v2 + q.w3*v3
	}
}

func addFour(c []float64, p quad, b0, b1, b2, b3 []float64) {
	b0, b1, b2, b3 = b0[:len(c)], b1[:len(c)], b2[:len(c)], b3[:len(c)]
	for j := range c {
		c[j] = c[j] + p.w0*b0[j] + p.w1*b1[j] + p.w2*b2[j] + p.w3*b3[j]
	}
}

func mulTGeneric(c, a, b *Mat, add bool) {
	if !add {
		c.Zero()
	}
	j := 0
	for ; j+3 <= c.Cols; j += 3 {
		b0, b1, b2 := b.Row(j), b.Row(j+1), b.Row(j+2)
		i := 0
		for ; i+2 <= c.Rows; i += 2 {
			dotsTwoByThree(c.Row(i)[j:], c.Row(i + 1)[j:], a.Row(i), a.Row(i+1), b0, b1, b2)
		}
		if i < c.Rows {
			dotsOneByThree(c.Row(i)[j:], a.Row(i), b0, b1, b2)
		}
	}
	for ; j < c.Cols; j++ {
		for i := range c.Rows {
			c.Row(i)[j] += dotGeneric(a.Row(i), b.Row(j))
		}
	}
}

func dotsTwoByThree(c, d, x, y, b0, b1, b2 []float64) {
	y, b0, b1, b2 = y[:len(x)], b0[:len(x)], b1[:len(x)], b2[:len(x)]
	var c0, c1, c2, d0, d1, d2 float64
	for k, u := range x {
		v := y[k]
		c0, d0 = c0+u*b0[k], d0+v*b0[k]
		c1, d1 = c1+u*b1[k], d1+v*b1[k]
		c2, d2 = c2+u*b2[k], d2+v*b2[k]
	}
	c[0], c[1], c[2] = c[0]+c0, c[1]+c1, c[2]+c2
	d[0], d[1], d[2] = d[0]+d0, d[1]+d1, d[2]+d2
}

func dotsOneByThree(c, x, b0, b1, b2 []float64) {
	b0, b1, b2 = b0[:len(x)], b1[:len(x)], b2[:len(x)]
	var c0, c1, c2 float64
	for k, u := range x {
		c0, c1, c2 = c0+u*b0[k], c1+u*b1[k], c2+u*b2[k]
	}
	c[0], c[1], c[2] = c[0]+c0, c[1]+c1, c[2]+c2
}

func dotGeneric(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
	}
	for k, u := range x {
		s0 += u * y[k]
	}
	return (s0 + s1) + (s2 + s3)
}

func gatherGeneric(dst, values []float64, rows []uint32, table *Mat) {
	ways := len(rows) / len(values)
	for j := 0; j < table.Cols; j += 4 {
		var s0, s1, s2, s3 float64
		for e, v := range values {
			p0, p1, p2, p3 := v, v, v, v
			for _, row := range rows[e*ways:][:ways] {
				x := (*[4]float64)(table.Data[int(row)*table.Stride+j:])
				p0, p1, p2, p3 = p0*x[0], p1*x[1], p2*x[2], p3*x[3]
			}
			s0, s1, s2, s3 = s0+p0, s1+p1, s2+p2, s3+p3
		}
		dst[j], dst[j+1], dst[j+2], dst[j+3] = s0, s1, s2, s3
	}
}
