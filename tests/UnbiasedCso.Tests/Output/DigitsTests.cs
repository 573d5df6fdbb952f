namespace UnbiasedCso.Tests;

public class DigitsTests
{
    [Theory]
    [InlineData(0.123456, 0.02, "12%", "+12%")]
    [InlineData(0.123456, 0.002, "12.3%", "+12.3%")]
    [InlineData(-0.123456, 0, "-12.35%", "-12.35%")]
    [InlineData(-0.0001, double.NaN, "0.0%", "")]
    public void A_figure_ends_at_the_first_digit_of_its_error(double share, double error, string plain, string withSign)
    {
        Assert.Equal((plain, withSign), (Digits.Percent(share, error), Digits.Signed(share, error)));
        Assert.Equal(("12,300", "12,345.68"), (Digits.Money(12_345.678, 250), Digits.Money(12_345.678, 0.9)));
    }
}
