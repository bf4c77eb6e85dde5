-- One row if a date's VaR by one measure has been analysed: whether a later attempt found that
-- the inputs no longer give that VaR.
select last_attempt > batch as is_outdated
from analysed
where
    date = $date
    and method = $method
    and confidence = $confidence
    and horizon_days = $horizon_days
