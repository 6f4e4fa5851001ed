! The stirred-tank reactor, with B = 14 and beta = 2. par(1) is D.

subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
  double precision, parameter :: heat = 14, cooling = 3
  double precision :: speed, rate

  speed = par(1) * exp(u(2))
  rate = speed * (1 - u(1))
  f = [rate - u(1), heat * rate - cooling * u(2)]
  if (ijac == 0) return
  dfdu(1, :) = [-speed - 1, rate]
  dfdu(2, :) = [-heat * speed, heat * rate - cooling]
end subroutine

! The start is given with the constants.
subroutine stpnt
end subroutine

subroutine bcnd
end subroutine

subroutine icnd
end subroutine

subroutine fopt
end subroutine

subroutine pvls
end subroutine
