! u'' + par(1) exp(u) = 0 on [0, 1] with u = 0 at both ends, as a first-order system. par(2) is max u.

subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: u(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)

  f = [u(2), -par(1) * exp(u(1))]
  if (ijac == 0) return
  dfdu(1, :) = [0d0, 1d0]
  dfdu(2, :) = [f(2), 0d0]
end subroutine

subroutine bcnd(ndim, par, icp, nbc, left, right, fb, ijac, dbc)
  implicit none
  integer, intent(in) :: ndim, icp(*), nbc, ijac
  double precision, intent(in) :: par(*), left(ndim), right(ndim)
  double precision, intent(out) :: fb(nbc)
  double precision, intent(inout) :: dbc(nbc, *)

  fb = [left(1), right(1)]
  if (ijac == 0) return
  dbc(:, 1:2 * ndim) = 0
  dbc(1, 1) = 1
  dbc(2, ndim + 1) = 1
end subroutine

subroutine stpnt(ndim, u, par, x)
  implicit none
  integer, intent(in) :: ndim
  double precision, intent(inout) :: u(ndim), par(*)
  double precision, intent(in) :: x

  u = 0
  par(1:2) = 0
end subroutine

subroutine pvls(ndim, u, par)
  implicit none
  integer, intent(in) :: ndim
  double precision, intent(in) :: u(ndim)
  double precision, intent(inout) :: par(*)
  double precision, external :: getp

  par(2) = getp('MAX', 1, u)
end subroutine

subroutine icnd
end subroutine

subroutine fopt
end subroutine
