package content

// A Carrier lets an exported type hold a parsed URL that only this module's packages can
// put there. The type embeds it under a private alias.
type Carrier struct{ url *URL }

func (c Carrier) carried() *URL { return c.url }

// In returns the URL of something that embeds a [Carrier], or nil.
func In[T interface{ carried() *URL }](holder T) *URL { return holder.carried() }

func (c *Carrier) carry(u *URL) { c.url = u }

// Put gives a URL to something that embeds a [Carrier].
func Put[T interface{ carry(*URL) }](holder T, u *URL) { holder.carry(u) }
