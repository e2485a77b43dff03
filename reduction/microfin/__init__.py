"""Wang and Honda's (2000) model of stratified condensation in a horizontal, helically grooved tube.

Equation numbers are the paper's. Coefficients and heat fluxes are on its basis, the smooth tube of the
fin-root diameter.

Where the paper is silent or unclear, Dewline assumes:

- Friction factors: 0.046 Re^−0.2 for the interface, on the vapour. For the walls, that times Carnavos's
  (A/A_n)^0.5 sec^0.75 γ, as commonly quoted. Diameters are Taitel and Dukler's, and laminar flow gets no
  other law.
- A_v is A − A_l, so that the areas add up. The paper has πd²/4 − A_l.
- Its pitch of 0.4 mm makes 50 fins. The pitch is normal to the groove, πd cos γ/n, and the section is
  unrolled flat.
- The root radius is 0.02 mm. From 0.005 to 0.1 mm, α_mc falls by 4–6 %.
- 1/r is the exact curvature of the film's surface, and ψ is the slope of the wall.
- Grooves flood from where Eq. 3's meniscus is flatter than the one that drainage leaves.
- d_c in Eq. 11 is the core diameter d − 2h, on which the paper bases F_ac.
- F^0.5 in Eq. 10 is as printed: it is Carnavos's F^−0.5, moved from the actual surface to the smooth tube's.
- Eq. 13 is the harmonic mean of α_mφ over quality, which follows with q dl = d G h_fg dx/4.

As in the paper, the fins are at the wall's temperature. Where a groove is nearly full, as with 0.1 mm fins,
α_mc depends on the grid's spines by 1–2 %. Flow counts as stratified for j_g* ≤ 1.5 and X_tt ≤ 1.5. The paper
applies the model more widely: by this test, almost all of its case with G = 300 is outside.
"""
