! u'' + a u - u**3 = 0 on ndim interior nodes of [0, 1], with u = 0 at both ends. par(1) is a.
!
! It is rescaled by hand. The equations are multiplied by h**2, since AUTO's test for branch points is a
! determinant, which overflows otherwise. The unknowns are v = u sqrt(h), so that a step measures the root
! mean square of u.

subroutine func(ndim, v, icp, par, ijac, f, dfdu, dfdp)
  implicit none
  integer, intent(in) :: ndim, icp(*), ijac
  double precision, intent(in) :: v(ndim), par(*)
  double precision, intent(out) :: f(ndim)
  double precision, intent(inout) :: dfdu(ndim, ndim), dfdp(ndim, *)
  double precision :: h
  integer :: i

  h = 1d0 / (ndim + 1)
  f = eoshift(v, -1) - 2 * v + eoshift(v, 1) + h**2 * par(1) * v - h * v**3
  if (ijac == 0) return
  dfdu = 0
  do i = 1, ndim
    dfdu(i, i) = h**2 * par(1) - 3 * h * v(i)**2 - 2
  end do
  do i = 2, ndim
    dfdu(i, i - 1) = 1
    dfdu(i - 1, i) = 1
  end do
end subroutine

subroutine stpnt(ndim, v, par, x)
  implicit none
  integer, intent(in) :: ndim
  double precision, intent(inout) :: v(ndim), par(*)
  double precision, intent(in) :: x

  v = 0
  par(1) = 0
end subroutine

subroutine bcnd
end subroutine

subroutine icnd
end subroutine

subroutine fopt
end subroutine

subroutine pvls
end subroutine
