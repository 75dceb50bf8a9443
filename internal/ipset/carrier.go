package ipset

// A Carrier lets an exported type hold a set that this module's packages can take out
// without copying it, and nobody else can see. The type embeds it under a private alias.
type Carrier struct{ set Set }

// Carry returns a carrier of s.
func Carry(s Set) Carrier { return Carrier{s} }

func (c Carrier) carried() Set { return c.set }

// In returns the set of something that embeds a [Carrier].
func In[T interface{ carried() Set }](holder T) Set { return holder.carried() }

func (c *Carrier) carry(s Set) { c.set = s }

// Put gives a set to something that embeds a [Carrier].
func Put[T interface{ carry(Set) }](holder T, s Set) { holder.carry(s) }
